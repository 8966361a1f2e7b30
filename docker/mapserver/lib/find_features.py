"""Usage: find_features.py PACKAGE < QUERY

The query is JSON: {"id"}, or {"offset", "limit", "bbox"}. Prints how many features match, how many follow, and then
those as the members of a JSON array.
"""

import json
import sqlite3
import sys
from collections.abc import Sequence
from typing import Any


def spans_of(west: float, east: float) -> list[tuple[float, float]]:
    """The shapes have longitudes up to 180, whatever the features and the box have."""
    width = east - west if west <= east else (east - west) % 360
    if width >= 360:
        return [(-180, 180)]
    turn = 360 * round(west / 360)
    left, right = west - turn, east - turn + 360 * round((west + width - east) / 360)
    return [(left + shift, right + shift) for shift in (-360, 0, 360) if left + shift <= 180 and right + shift >= -180]


def numbers_in(package: str, bbox: list[float]) -> set[int]:
    # Only this query pays for loading GDAL.
    from osgeo import ogr

    west, south, east, north = bbox
    source = ogr.Open(package)
    shapes = source.GetLayerByName("shapes")
    shapes.SetIgnoredFields([field.GetName() for field in shapes.schema[1:]])
    numbers: set[int] = set()
    for left, right in spans_of(west, east):
        shapes.SetSpatialFilterRect(left, south, right, north)
        numbers.update(shape.GetField(0) for shape in shapes)
    return numbers


def find(package: str, query: dict[str, Any]) -> None:
    database = sqlite3.connect(f"file:{package}?immutable=1", uri=True)
    numbers: Sequence[int]
    if "id" in query:
        numbers = [number for (number,) in database.execute("SELECT number FROM features WHERE id = ?", [query["id"]])]
    elif "bbox" in query:
        # The standard has a feature without a geometry match every box.
        unplaced = {number for (number,) in database.execute("SELECT number FROM unplaced")}
        numbers = sorted(numbers_in(package, query["bbox"]) | unplaced)
    else:
        numbers = range(1, database.execute("SELECT ifnull(max(number), 0) FROM features").fetchone()[0] + 1)
    page = numbers[query.get("offset", 0) :][: query.get("limit", 1)]
    print(len(numbers), len(page))
    for at, number in enumerate(page):
        (text,) = database.execute("SELECT json FROM features WHERE number = ?", [number]).fetchone()
        print("," if at else "", text, sep="")


if __name__ == "__main__":
    find(sys.argv[1], json.load(sys.stdin))
