"""Geometry that several scripts need."""

from collections.abc import Iterator

from osgeo import ogr

# In degrees. Only corners are projected, and a long edge is a curve in another CRS.
LONGEST_EDGE = 0.5


def clipped(shape: ogr.Geometry, west: float, south: float, east: float, north: float) -> Iterator[ogr.Geometry]:
    """Its pieces in the box, without the lines and points where it only touches the box."""
    ring = f"{west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}"
    box = ogr.CreateGeometryFromWkt(f"POLYGON (({ring}))")
    for member in members_of(shape.MakeValid()):
        for piece in members_of(member.Intersection(box)):
            if piece.GetDimension() == shape.GetDimension() and not piece.IsEmpty():
                piece.Segmentize(LONGEST_EDGE)
                yield piece


def members_of(shape: ogr.Geometry) -> list[ogr.Geometry]:
    is_mixed = shape.GetGeometryType() == ogr.wkbGeometryCollection
    return [each for member in shape for each in members_of(member)] if is_mixed else [shape.Clone()]
