"""Chooses the kind of QGIS parameter for an input."""

from __future__ import annotations

from .description import CSV, GEOPACKAGE, GEOTIFF, Parameter
from .extents import ExtentInput
from .file_inputs import FileInput, FolderInput
from .input import Input
from .literal_inputs import literal_input
from .raster_inputs import RasterInput
from .vector_inputs import TableInput, VectorInput


def input_for(parameter: Parameter) -> Input:
    if parameter.type == "bbox":
        return ExtentInput(parameter)
    if not parameter.formats:
        return literal_input(parameter)
    if parameter.type == "directory":
        return FolderInput(parameter)
    if parameter.leads_with(GEOPACKAGE) or (parameter.type != "file" and parameter.offer(GEOPACKAGE)):
        return VectorInput(parameter)
    if parameter.leads_with(GEOTIFF):
        return RasterInput(parameter)
    if parameter.leads_with(CSV) and not parameter.is_list:
        return TableInput(parameter)
    return FileInput(parameter)
