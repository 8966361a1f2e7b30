"""Usage: find_features.py PACKAGE < QUERY

The query is JSON: {"id"}, or {"offset", "limit", "bbox"}. Prints how many features match, how many follow, and then
those as the members of a JSON array.
"""

import json
import sqlite3
import sys
from collections.abc import Sequence
from typing import Any


def numbers_in(package: str, bbox: list[float]) -> list[int]:
    # Only this query pays for loading GDAL.
    from osgeo import ogr

    west, south, east, north = bbox
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    source = ogr.Open(package)
    shapes = source.GetLayerByName("shapes")
    shapes.SetIgnoredFields([field.GetName() for field in shapes.schema[1:]])
    numbers: set[int] = set()
    for left, right in spans:
        shapes.SetSpatialFilterRect(left, south, right, north)
        numbers.update(shape.GetField(0) for shape in shapes)
    return sorted(numbers)


def find(package: str, query: dict[str, Any]) -> None:
    database = sqlite3.connect(f"file:{package}?immutable=1", uri=True)
    numbers: Sequence[int]
    if "id" in query:
        numbers = [number for (number,) in database.execute("SELECT number FROM features WHERE id = ?", [query["id"]])]
    elif "bbox" in query:
        numbers = numbers_in(package, query["bbox"])
    else:
        numbers = range(1, database.execute("SELECT ifnull(max(number), 0) FROM features").fetchone()[0] + 1)
    page = numbers[query.get("offset", 0) :][: query.get("limit", 1)]
    print(len(numbers), len(page))
    for at, number in enumerate(page):
        (text,) = database.execute("SELECT json FROM features WHERE number = ?", [number]).fetchone()
        print("," if at else "", text, sep="")


if __name__ == "__main__":
    find(sys.argv[1], json.load(sys.stdin))
