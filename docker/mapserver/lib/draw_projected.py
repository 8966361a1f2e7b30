"""Usage: draw_projected.py PACKAGE CRS LEFT BOTTOM RIGHT TOP

Writes source.map, which tells the map file where its features are, and then becomes mapserv. On its own, MapServer
misses features in a view around a pole or across the antimeridian, and turns a polygon that is far larger than the view
inside out. So for those the features are clipped and projected here.
"""

import math
import os
import sys
from collections.abc import Iterator

from osgeo import gdal, ogr, osr

from shapes import clipped

PROJECTED = "/work/view.gpkg"
# As a share of the view. It keeps the cut edges out of sight, and has the symbols that reach in.
MARGIN = 0.1
# In degrees.
WIDEST_PLAIN_LAYER = 60
SLIT = 1e-7

Box = tuple[float, float, float, float]


def boxes_of(view: list[float], to_degrees: osr.CoordinateTransformation) -> list[Box]:
    """The view in degrees, or nothing if it reaches off the Earth."""
    left, bottom, right, top = view
    across, up = (right - left) * MARGIN, (top - bottom) * MARGIN
    west, south, east, north = to_degrees.TransformBounds(left - across, bottom - up, right + across, top + up, 100)
    if not math.isfinite(west + south + east + north):
        return []
    # The bounds come from the view's edges, which in a view that is wider than the Earth have gone round it.
    middle, _, _ = to_degrees.TransformPoint((left + right) / 2, (bottom + top) / 2)
    if math.isfinite(middle) and (middle - west) % 360 > (east - west) % 360:
        west, east = -180, 180
    return [(west, south, east, north)] if west < east else [(west, south, 180, north), (-180, south, east, north)]


def cut_at_seam(box: Box, system: osr.SpatialReference, to_view: osr.CoordinateTransformation) -> list[Box]:
    """A map of the world ends opposite its central meridian, and no shape may be drawn from one end to the other."""
    west, south, east, north = box
    seam = system.GetNormProjParm(osr.SRS_PP_CENTRAL_MERIDIAN) % 360 - 180
    before, after = (to_view.TransformPoint(seam + side, (south + north) / 2) for side in (-SLIT, SLIT))
    if not west < seam < east or math.dist(before, after) < 1000:
        return [box]
    return [(west, south, seam - SLIT, north), (seam + SLIT, south, east, north)]


def pieces_in(shape: ogr.Geometry, box: Box) -> Iterator[ogr.Geometry]:
    west, east, south, north = shape.GetEnvelope()
    if west >= box[0] and south >= box[1] and east <= box[2] and north <= box[3]:
        yield shape.Clone()
    else:
        yield from clipped(shape, *box)


def project(shapes: ogr.Layer, boxes: list[Box], system: osr.SpatialReference) -> None:
    to_view = osr.CoordinateTransformation(shapes.GetSpatialRef(), system)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(PROJECTED)
    options = ["FID=dockwps_row", "GEOMETRY_NAME=dockwps_shape", "SPATIAL_INDEX=NO"]
    projected = package.CreateLayer("shapes", system, options=options)
    projected.CreateFields(shapes.schema)
    projected.StartTransaction()
    for box in (part for whole in boxes for part in cut_at_seam(whole, system, to_view)):
        shapes.SetSpatialFilterRect(*box)
        for shape in shapes:
            row = ogr.Feature(projected.GetLayerDefn())
            row.SetFrom(shape)
            for piece in pieces_in(shape.GetGeometryRef(), box):
                if piece.Transform(to_view) == ogr.OGRERR_NONE:
                    row.SetGeometry(piece)
                    row.SetFID(ogr.NullFID)
                    projected.CreateFeature(row)
    projected.CommitTransaction()


def source_of(path: str, crs: str, view: list[float]) -> tuple[str, str]:
    """The file to draw, and its CRS."""
    system = osr.SpatialReference()
    if system.SetFromUserInput(crs) != 0:
        return path, "EPSG:4326"
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    package = ogr.Open(path)
    shapes = package.GetLayerByName("shapes")
    boxes = boxes_of(view, osr.CoordinateTransformation(system, shapes.GetSpatialRef()))
    west, east, _, _ = shapes.GetExtent()
    goes_round = any(box[0] <= -180 or box[2] >= 180 for box in boxes)
    if not boxes or (not goes_round and east - west <= WIDEST_PLAIN_LAYER):
        return path, "EPSG:4326"
    project(shapes, boxes, system)
    return PROJECTED, crs


if __name__ == "__main__":
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    file, code = source_of(sys.argv[1], sys.argv[2], [float(each) for each in sys.argv[3:]])
    with open("source.map", "w") as source:
        source.write(f'CONNECTION "{file}" PROJECTION "init={code.lower()}" END\n')
    os.execvp("mapserv", ["mapserv"])
