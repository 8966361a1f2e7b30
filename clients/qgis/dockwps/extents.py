"""Bounding boxes. QGIS always has x first, whereas the OGC API follows the axes of the CRS."""

from __future__ import annotations

import re
from typing import Any

from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterExtent,
)

from .errors import QgsCsException
from .input import Input
from .run import Run, refusal

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"


def crs_of(uri: str) -> QgsCoordinateReferenceSystem:
    match = re.search(r"/def/crs/(\w+)/[\d.]+/(\w+)$", uri)
    crs = QgsCoordinateReferenceSystem("EPSG:4326" if uri == CRS84 else f"{match[1]}:{match[2]}" if match else "")
    if not crs.isValid():
        raise ValueError(f"QGIS does not know the CRS {uri}")
    return crs


def swapped_for(uri: str, corners: list[float]) -> list[float]:
    """Turns two corners from one order of axes into the other."""
    reference = osr.SpatialReference()
    if "/EPSG/" in uri:
        reference.ImportFromEPSG(int(uri.rsplit("/", 1)[1]))
        if reference.EPSGTreatsAsLatLong() or reference.EPSGTreatsAsNorthingEasting():
            return [corners[1], corners[0], corners[3], corners[2]]
    return corners


def extent_text(box: dict[str, Any]) -> str:
    """In the form that an extent parameter takes, so that a model can pass it on."""
    uri, numbers = box.get("crs", CRS84), [float(number) for number in box["bbox"]]
    half = len(numbers) // 2
    west, south, east, north = swapped_for(uri, numbers[:2] + numbers[half : half + 2])
    crs = crs_of(uri)
    # QGIS would swap the edges of a box across the antimeridian, and so show the rest of the world.
    if west > east and crs.isGeographic():
        east += 360
    return f"{west},{east},{south},{north} [{crs.authid()}]"


class ExtentInput(Input):
    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterExtent(self.name, self.label, None, self.is_optional)

    def read(self, run: Run, given: Any) -> list[Any]:
        extent = run.algorithm.parameterAsExtent(run.parameters, self.name, run.context)
        source = run.algorithm.parameterAsExtentCrs(run.parameters, self.name, run.context)
        accepted = self.parameter.crs or [CRS84]
        uri = next((each for each in accepted if each.endswith("/" + source.authid().replace(":", "/0/"))), None)
        if uri is None:
            uri = CRS84 if CRS84 in accepted and source.authid() == "EPSG:4326" else accepted[0]
        if source.isValid() and source != crs_of(uri):
            transform = QgsCoordinateTransform(source, crs_of(uri), run.context.transformContext())
            try:
                extent = transform.transformBoundingBox(extent)
            except QgsCsException:
                raise refusal(self.parameter, f"it cannot be transformed to {crs_of(uri).authid()}.") from None
        corners = [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()]
        return [{"bbox": swapped_for(uri, corners), "crs": uri}]
