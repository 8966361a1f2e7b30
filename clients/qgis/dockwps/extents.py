"""Bounding boxes. QGIS always has x first, whereas the OGC API follows the axes of the CRS."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterExtent,
    QgsRectangle,
)

from .errors import QgsCsException
from .input import Input
from .run import Run, refusal

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
# The server goes by the name of the first axis too.
NORTH_FIRST = re.compile(r"geodetic latitude|northing|\(N\)", re.IGNORECASE)
POINTS_ON_EDGE = 200


def crs_of(uri: str) -> QgsCoordinateReferenceSystem:
    match = re.search(r"/def/crs/(\w+)/[\d.]+/(\w+)$", uri)
    crs = QgsCoordinateReferenceSystem("EPSG:4326" if uri == CRS84 else f"{match[1]}:{match[2]}" if match else "")
    if not crs.isValid():
        raise ValueError(f"QGIS does not know the CRS {uri}")
    return crs


def swapped_for(uri: str, corners: list[float]) -> list[float]:
    """Turns two corners from one order of axes into the other."""
    wkt = crs_of(uri).toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT2_2019)
    is_swapped = "/EPSG/" in uri and NORTH_FIRST.match(wkt.partition('AXIS["')[2])
    return [corners[1], corners[0], corners[3], corners[2]] if is_swapped else corners


def transformed(extent: QgsRectangle, transform: QgsCoordinateTransform) -> list[float]:
    """QGIS's own box misses a pole, and goes round the world where the extent crosses the antimeridian."""
    box = transform.transformBoundingBox(extent)
    west, south, east, north = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    if not transform.destinationCrs().isGeographic():
        return [west, south, east, north]
    shares = [step / POINTS_ON_EDGE for step in range(POINTS_ON_EDGE + 1)]
    outline = [(each, 0.0) for each in shares] + [(1.0, each) for each in shares]
    outline += [(1 - x, 1 - y) for x, y in outline]
    left, bottom = extent.xMinimum(), extent.yMinimum()
    try:
        points = [transform.transform(left + x * extent.width(), bottom + y * extent.height()) for x, y in outline]
    except QgsCsException:
        return [west, south, east, north]
    if not all(math.isfinite(point.x() + point.y()) for point in points):
        return [west, south, east, north]
    south, north = min(south, *(point.y() for point in points)), max(north, *(point.y() for point in points))
    # Longitudes that run on past 180, rather than jump.
    path = [points[0].x()]
    for point in points:
        path.append(point.x() + 360 * round((path[-1] - point.x()) / 360))
    if abs(path[-1] - path[0]) > 180:
        return [-180, south, 180, 90] if south + north > 0 else [-180, -90, 180, north]
    if max(path) - min(path) >= 360:
        return [-180, south, 180, north]
    return [math.remainder(min(path), 360), south, math.remainder(max(path), 360), north]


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
        corners = [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()]
        if source.isValid() and source != crs_of(uri):
            transform = QgsCoordinateTransform(source, crs_of(uri), run.context.transformContext())
            try:
                corners = transformed(extent, transform)
            except QgsCsException:
                raise refusal(self.parameter, f"it cannot be transformed to {crs_of(uri).authid()}.") from None
        return [{"bbox": swapped_for(uri, corners), "crs": uri}]
