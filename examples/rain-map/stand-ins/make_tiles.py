"""Stands in for a large elevation model: writes four tiles of a made-up valley into the folder that is given."""

import sys

import numpy as np
from osgeo import gdal, osr

CELLS = 50
CELL_SIZE = 100


def write_tile(folder: str, west: int, south: int) -> None:
    top = south + CELLS * CELL_SIZE
    centres = (np.arange(CELLS) + 0.5) * CELL_SIZE
    east, north = np.meshgrid(west + centres, top - centres)
    heights = 300 + 0.12 * abs(east - 425_000) + 0.04 * (north - 5_300_000)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(25832)
    tile = gdal.GetDriverByName("GTiff").Create(f"{folder}/{west}_{south}.tif", CELLS, CELLS, 1, gdal.GDT_Int16)
    tile.SetSpatialRef(crs)
    tile.SetGeoTransform([west, CELL_SIZE, 0, top, 0, -CELL_SIZE])
    tile.GetRasterBand(1).WriteArray(heights.round())


gdal.UseExceptions()
for tile_west in (420_000, 425_000):
    for tile_south in (5_300_000, 5_305_000):
        write_tile(sys.argv[1], tile_west, tile_south)
