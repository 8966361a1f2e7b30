"""Usage: find_at.py raster|vector FILE < QUERY

The query is JSON: {"crs", "x", "y", "pixel": [width, height], "limit", "exact"}. Prints what lies at that point as a
JSON array. For a raster it has each band's value as text, or null. For features it has the own text of each if "exact",
or else its properties as texts. Exits with 3 for a CRS that is not known.
"""

import json
import math
import sqlite3
import sys
from typing import Any

from osgeo import gdal, ogr, osr

from values import text_of

UNFIT = 3
# How many pixels beside a point or a line still count.
REACH = 5


def cell_at(path: str, system: osr.SpatialReference, query: dict[str, Any]) -> list[str | None]:
    raster = gdal.Open(path)
    x, y, _ = osr.CoordinateTransformation(system, raster.GetSpatialRef()).TransformPoint(query["x"], query["y"])
    column, row = gdal.ApplyGeoTransform(gdal.InvGeoTransform(raster.GetGeoTransform()), x, y)
    if not (0 <= column < raster.RasterXSize and 0 <= row < raster.RasterYSize):
        return []
    cell = (math.floor(column), math.floor(row), 1, 1)
    bands = [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]
    values = [(band.ReadAsArray(*cell)[0, 0], band.GetMaskBand().ReadAsArray(*cell)[0, 0]) for band in bands]
    return [str(value) if has_data and math.isfinite(value) else None for value, has_data in values]


def wrapped(longitude: float) -> float:
    return longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180


def numbers_at(path: str, system: osr.SpatialReference, query: dict[str, Any]) -> list[int]:
    """Points before lines before polygons, as they lie on top of each other, and of each kind the nearest first."""
    package = ogr.Open(path)
    shapes = package.GetLayerByName("shapes")
    to_degrees = osr.CoordinateTransformation(system, shapes.GetSpatialRef())
    x, y, (width, height) = query["x"], query["y"], query["pixel"]
    corners = [
        to_degrees.TransformPoint(x + i * width, y + j * height) for i in (-REACH, REACH) for j in (-REACH, REACH)
    ]
    longitudes, latitudes, _ = zip(*corners)
    if not math.isfinite(sum(longitudes) + sum(latitudes)):
        return []
    longitude, latitude, _ = to_degrees.TransformPoint(x, y)
    # Measured from the point, since the pixels around it may lie across the antimeridian.
    aside = [wrapped(each - longitude) for each in longitudes]
    low, high = min(latitude, *latitudes), max(latitude, *latitudes)
    near = []
    for middle in (wrapped(longitude) + turn for turn in (0, -360, 360)):
        point = ogr.Geometry(ogr.wkbPoint)
        point.AddPoint_2D(middle, latitude)
        shapes.SetSpatialFilterRect(middle + min(0, *aside), low, middle + max(0, *aside), high)
        near += [(shape.GetField(1), shape.GetGeometryRef().Distance(point), -shape.GetField(0)) for shape in shapes]
    near.sort()
    return list(dict.fromkeys(-number for dimension, distance, number in near if dimension < 2 or distance == 0))


def features_at(path: str, system: osr.SpatialReference, query: dict[str, Any]) -> str:
    database = sqlite3.connect(f"file:{path}?immutable=1", uri=True)
    numbers = numbers_at(path, system, query)[: query["limit"]]
    texts = [database.execute("SELECT json FROM features WHERE number = ?", [each]).fetchone()[0] for each in numbers]
    if query["exact"]:
        return f"[{','.join(texts)}]"
    properties = [(json.loads(text)["properties"] or {}).items() for text in texts]
    return json.dumps(
        [[[name, "" if value is None else text_of(value)] for name, value in each] for each in properties]
    )


if __name__ == "__main__":
    kind, file, asked = sys.argv[1], sys.argv[2], json.load(sys.stdin)
    crs = osr.SpatialReference()
    if crs.SetFromUserInput(asked["crs"]) != 0:
        print("the CRS is not known")
        sys.exit(UNFIT)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    print(json.dumps(cell_at(file, crs, asked)) if kind == "raster" else features_at(file, crs, asked))
