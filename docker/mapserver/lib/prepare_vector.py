"""Usage: prepare_vector.py SOURCE TARGET

Reads GeoJSON features in WGS 84, one on each line. Writes a GeoPackage, and prints its facts as JSON. Its table
"shapes" is for MapServer, "features" has each feature's own text, and "unplaced" numbers those without a shape.
"""

import contextlib
import json
import math
import re
import sqlite3
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from osgeo import gdal, ogr, osr

from shapes import LONGEST_EDGE, clipped
from values import Values, text_of

# SQLite has at most 2,000 columns.
MOST_PROPERTIES = 1900
# In degrees.
ROUNDING = 1e-6
OWN_COLUMNS = {"dockwps_feature": ogr.OFTInteger64, "dockwps_dimension": ogr.OFTInteger, "dockwps_value": ogr.OFTReal}
IDENTIFIER = re.compile(r"(^|[_. ])(f|object|public)?id$", re.IGNORECASE)
# Earthquakes have all their properties as texts, and this one says the most.
MAGNITUDE = "magnitude.mag.value"
SETTERS = {
    ogr.OFTString: ogr.Feature.SetFieldString,
    ogr.OFTInteger64: ogr.Feature.SetFieldInteger64,
    ogr.OFTReal: lambda row, at, value: row.SetField(at, float(value)),
}


@dataclass
class Property:
    column: str
    types: set[type] = field(default_factory=set)
    values: Values = field(default_factory=Values)

    def add(self, value: Any) -> None:
        is_number = type(value) is float and math.isfinite(value) or type(value) is int and abs(value) < 2**63
        self.types.add(value.__class__ if is_number else str)
        if is_number:
            self.values.widen(value, value)
        self.values.add([text_of(value)])

    def field_type(self) -> int:
        if str in self.types or not self.types:
            return int(ogr.OFTString)
        return int(ogr.OFTReal if float in self.types else ogr.OFTInteger64)


def lines_of(source: str) -> Iterator[str]:
    with open(source, encoding="utf-8", newline="\n") as file:
        yield from file


def properties_of(feature: dict[str, Any]) -> dict[str, Any]:
    properties: dict[str, Any] = feature["properties"] or {}
    if isinstance(properties.get(MAGNITUDE), str):
        with contextlib.suppress(ValueError):
            magnitude = float(properties[MAGNITUDE])
            properties[MAGNITUDE] = magnitude if math.isfinite(magnitude) else None
    return properties


def properties_in(source: str) -> dict[str, Property]:
    properties: dict[str, Property] = {}
    # SQLite's names ignore case.
    taken = {"dockwps_row", "dockwps_shape", *OWN_COLUMNS}
    for line in lines_of(source):
        for name, value in properties_of(json.loads(line)).items():
            if name not in properties and len(properties) < MOST_PROPERTIES:
                column = re.sub(r'[\x00-\x1f,"\\]', "_", text_of(name)).strip() or "_"
                while column.lower() in taken:
                    column += "_"
                taken.add(column.lower())
                properties[name] = Property(column)
            if value is not None and name in properties:
                properties[name].add(value)
    return properties


def theme_of(properties: dict[str, Property]) -> dict[str, Any] | None:
    """The magnitude or the first number that varies, or else the first text with a few values."""
    candidates = [(name, each) for name, each in properties.items() if not IDENTIFIER.search(name)]
    candidates.sort(key=lambda candidate: candidate[0] != MAGNITUDE)
    for name, each in candidates:
        if each.field_type() != ogr.OFTString and each.values.low != each.values.high:
            return {"name": name, "range": each.values.range()}
    for name, each in candidates:
        if each.values.distinct and len(each.values.distinct) > 1:
            return {"name": name, "categories": sorted(each.values.distinct)}
    return None


def parts_of(geometry: dict[str, Any] | None) -> Iterator[ogr.Geometry]:
    if geometry and geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from parts_of(member)
    elif geometry:
        yield ogr.CreateGeometryFromJson(json.dumps(geometry))


def wrapped(shape: ogr.Geometry) -> Iterator[ogr.Geometry]:
    """Its pieces, with longitudes up to 180."""
    west, east, south, north = shape.GetEnvelope()
    if west >= -180 - ROUNDING and east <= 180 + ROUNDING:
        yield shape
        return
    for turn in range(360 * math.floor((west + 180) / 360), math.floor(east + 180) + 1, 360):
        # Clipping would drop a shape that has no length or area.
        is_inside = west >= turn - 180 and east <= turn + 180
        for piece in [shape.Clone()] if is_inside else clipped(shape, turn - 180, south - 1, turn + 180, north + 1):
            shift(piece, -turn)
            yield piece


def shift(shape: ogr.Geometry, degrees: float) -> None:
    for member in shape:
        shift(member, degrees)
    if shape.GetGeometryCount() == 0:
        for at, (x, y, *_) in enumerate(shape.GetPoints() or []):
            shape.SetPoint_2D(at, x + degrees, y)


def shapes_of(geometry: dict[str, Any] | None) -> Iterator[ogr.Geometry]:
    for part in parts_of(geometry):
        if part is None or part.IsEmpty():
            continue
        part.FlattenTo2D()
        for shape in wrapped(part):
            shape.Segmentize(LONGEST_EDGE)
            yield shape


def write_shapes(source: str, target: str) -> dict[str, Any]:
    properties = properties_in(source)
    theme = theme_of(properties)
    degrees = osr.SpatialReference()
    degrees.ImportFromEPSG(4326)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(target)
    shapes = package.CreateLayer("shapes", degrees, options=["FID=dockwps_row", "GEOMETRY_NAME=dockwps_shape"])
    for column, kind in [*OWN_COLUMNS.items(), *((each.column, each.field_type()) for each in properties.values())]:
        shapes.CreateField(ogr.FieldDefn(column, kind))
    places = {name: (len(OWN_COLUMNS) + at, each.field_type()) for at, (name, each) in enumerate(properties.items())}
    dimensions: set[int] = set()
    sizes: list[float] = []
    count = 0
    shapes.StartTransaction()
    for count, line in enumerate(lines_of(source), 1):
        feature = json.loads(line)
        row = ogr.Feature(shapes.GetLayerDefn())
        row.SetField("dockwps_feature", count)
        for name, value in properties_of(feature).items():
            if value is None or name not in places:
                continue
            at, kind = places[name]
            SETTERS[kind](row, at, text_of(value) if kind == ogr.OFTString else value)
            if theme and name == theme["name"]:
                number = value if "range" in theme else theme["categories"].index(text_of(value))
                row.SetField("dockwps_value", float(number))
        for part in shapes_of(feature["geometry"]):
            dimensions.add(part.GetDimension())
            row.SetField("dockwps_dimension", part.GetDimension())
            if part.GetDimension() == 2:
                west, east, south, north = part.GetEnvelope()
                sizes.append(max(east - west, north - south))
            row.SetGeometry(part)
            row.SetFID(ogr.NullFID)
            shapes.CreateFeature(row)
    shapes.CommitTransaction()
    west, east, south, north = shapes.GetExtent() if dimensions else (-180, 180, -90, 90)
    return {
        "kind": "vector",
        "extent": [west, south, east, north],
        "count": count,
        "dimensions": sorted(dimensions),
        "theme": theme,
        "polygonSize": statistics.median(sizes) if sizes else None,
        "columns": [[name, each.column] for name, each in properties.items()],
    }


def write_features(source: str, target: str) -> None:
    # An id is compared as it is written, since a number may have more digits than a float.
    exact = json.JSONDecoder(parse_int=str, parse_float=str)
    rows = ((text_of(exact.decode(line)["id"]), line.rstrip("\n")) for line in lines_of(source))
    with sqlite3.connect(target) as database:
        database.execute("CREATE TABLE features (number INTEGER PRIMARY KEY, id TEXT, json TEXT)")
        database.executemany("INSERT INTO features (id, json) VALUES (?, ?)", rows)
        database.execute("CREATE INDEX features_id ON features (id)")
        database.execute(
            "CREATE TABLE unplaced AS SELECT number FROM features EXCEPT SELECT dockwps_feature FROM shapes"
        )


if __name__ == "__main__":
    gdal.UseExceptions()
    ogr.UseExceptions()
    facts = write_shapes(sys.argv[1], sys.argv[2])
    write_features(sys.argv[1], sys.argv[2])
    print(json.dumps(facts))
