"""Chooses the kinds of QGIS output for an output."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)

from .description import FILE_SUFFIX, GEOJSON, GEOPACKAGE, GEOTIFF, ZIP, Parameter
from .extents import extent_text
from .file_outputs import FileOutput, FolderOutput
from .job import Job
from .output import DataOutput, Output
from .raster_outputs import RasterOutput
from .run import Run
from .vector_outputs import VectorOutput


class ValueOutput(Output):
    def add_to(self, algorithm: QgsProcessingAlgorithm, is_optional: bool) -> None:
        kinds = {
            "int": QgsProcessingOutputNumber,
            "double": QgsProcessingOutputNumber,
            "boolean": QgsProcessingOutputBoolean,
        }
        algorithm.addOutput(kinds.get(self.parameter.type, QgsProcessingOutputString)(self.name, self.label))

    def store(self, run: Run, job: Job, result: Any) -> Any:
        if self.parameter.type == "bbox":
            return extent_text(result)
        if not isinstance(result, (str, int, float)):
            raise TypeError(f"{self.name} is no single value")
        # JSON has no number for NaN and infinity.
        return float(result) if self.parameter.type == "double" else result


def outputs_for(parameter: Parameter) -> list[Output]:
    if not parameter.formats:
        return [ValueOutput(parameter)]
    own = parameter.formats[0]
    if parameter.type != "file" and parameter.leads_with(ZIP):
        return [FolderOutput(parameter, own)]
    raster, package = parameter.offer(GEOTIFF), parameter.offer(GEOPACKAGE)
    vector = package or parameter.offer(GEOJSON)
    layer: DataOutput
    if raster:
        layer = RasterOutput(parameter, raster)
    elif vector:
        layer = VectorOutput(parameter, vector)
    else:
        return [FileOutput(parameter, own)]
    if len(parameter.formats) == 1 or (package and parameter.type != "file"):
        return [layer]

    # A layer of a ShakeMap is good to look at, but the next process in a model needs the file.
    # Only some NRML has places, and a program writes just one of several media types.
    layer.is_default = layer.format is own or parameter.type not in ("nrml", "file")
    # The default format of a ShakeMap may be a GeoTIFF.
    xml = [each for each in parameter.formats if each.extension == "xml" and parameter.type != "file"]
    file = FileOutput(parameter, xml[0] if xml else own, not layer.is_default)
    file.name += FILE_SUFFIX
    file.label += " (as a file)"
    return [layer, file]
