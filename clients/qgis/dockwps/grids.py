"""Writes a raster that GDAL reads as a GeoTIFF, which has one data type and one no-data value for all its bands."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

from osgeo import gdal
from qgis.core import QgsContrastEnhancement, QgsRasterDataProvider, QgsRasterLayer, QgsRasterRange

from .packages import check, wkt_of
from .run import Run

CREATION_OPTIONS = ["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"]
CELLS_AT_ONCE = 2**21
INTERNAL_MASK = "GDAL_TIFF_INTERNAL_MASK"
Bounds = QgsRasterRange.BoundsType


class Band:
    """With the no-data values that it has in QGIS."""

    def __init__(self, dataset: gdal.Dataset, provider: QgsRasterDataProvider, number: int) -> None:
        self.cells = dataset.GetRasterBand(number)
        self.no_data = self.cells.GetNoDataValue() if provider.useSourceNoDataValue(number) else None
        self.ranges = list(provider.userNoDataValues(number))
        self.scale, self.offset = self.cells.GetScale() or 1, self.cells.GetOffset() or 0
        self.is_as_in_file = not self.ranges and (self.no_data is None) == (self.cells.GetNoDataValue() is None)
        if self.no_data is None and len(self.ranges) == 1 and (self.scale, self.offset) == (1, 0):
            value, kind = self.ranges[0].min(), provider.sourceDataType(number)
            fits = QgsContrastEnhancement.minimumValuePossible(kind) <= value
            fits = fits and value <= QgsContrastEnhancement.maximumValuePossible(kind)
            if value == self.ranges[0].max() and value.is_integer() and fits:
                self.no_data, self.ranges = value, []

    def blanks(self, top: int, height: int) -> Any:
        """Tells for each cell of these rows whether it has no data."""
        cells = self.cells.ReadAsArray(0, top, self.cells.XSize, height)
        check(cells is not None)
        blanks = cells != cells if self.no_data is None else (cells != cells) | (cells == self.no_data)
        # QGIS's ranges are of the values that it shows, which for a scaled band are floats.
        if (self.scale, self.offset) != (1, 0):
            is_wide = cells.dtype.name in ("float64", "int64", "uint64")
            cells = (cells.astype("float64") * self.scale + self.offset).astype("float64" if is_wide else "float32")
        for each in self.ranges:
            low = -math.inf if math.isnan(each.min()) else each.min()
            high = math.inf if math.isnan(each.max()) else each.max()
            above = cells >= low if each.bounds() in (Bounds.IncludeMinAndMax, Bounds.IncludeMin) else cells > low
            below = cells <= high if each.bounds() in (Bounds.IncludeMinAndMax, Bounds.IncludeMax) else cells < high
            blanks |= above & below
        return blanks


class Grid:
    """Unlike QGIS's writer, it resamples no rotated grid, and keeps scales and masks."""

    def __init__(self, layer: QgsRasterLayer, dataset: gdal.Dataset) -> None:
        provider = layer.dataProvider()
        self.dataset = dataset
        self.bands = [Band(dataset, provider, number + 1) for number in range(dataset.RasterCount)]
        self.new_crs = wkt_of(layer.crs()) if layer.crs().isValid() and layer.crs() != provider.crs() else None

    def is_plain_geotiff(self) -> bool:
        """A file beside a GeoTIFF may hold its position or its no-data value."""
        return (
            self.dataset.GetDriver().ShortName == "GTiff"
            and self.dataset.GetFileList() == [self.dataset.GetDescription()]
            and not self.new_crs
            and all(band.is_as_in_file for band in self.bands)
        )

    def write(self, run: Run, path: str) -> None:
        """Raises a RuntimeError if it fails."""
        kind = reduce(gdal.DataTypeUnion, [band.cells.DataType for band in self.bands])
        no_data = self.bands[0].no_data
        is_shared = len({repr(band.no_data) for band in self.bands}) == 1
        if is_shared and not any(band.ranges for band in self.bands):
            translate(run, path, self.dataset, CREATION_OPTIONS, kind, no_data, self.new_crs)
            return
        # Any number could be a real value in one of the bands.
        if not is_shared or no_data is None:
            kind, no_data = gdal.DataTypeUnion(kind, gdal.GDT_Float32), math.nan
        draft = translate(run, run.new_path("draft.tif"), self.dataset, [], kind, no_data, self.new_crs)
        width, height = draft.RasterXSize, draft.RasterYSize
        step = max(1, CELLS_AT_ONCE // width)
        for top in range(0, height, step):
            run.check_cancelled()
            rows = min(step, height - top)
            for number, band in enumerate(self.bands, 1):
                cells = draft.GetRasterBand(number).ReadAsArray(0, top, width, rows)
                cells[band.blanks(top, rows)] = no_data
                check(draft.GetRasterBand(number).WriteArray(cells, 0, top) == 0)
        translate(run, path, draft, CREATION_OPTIONS, kind, no_data, None)


def translate(
    run: Run, path: str, source: gdal.Dataset, options: list[str], kind: int, no_data: float | None, crs: str | None
) -> gdal.Dataset:
    # Older GDAL would put a mask into a second file.
    before = gdal.GetConfigOption(INTERNAL_MASK)
    gdal.SetConfigOption(INTERNAL_MASK, "YES")
    try:
        copy = gdal.Translate(
            path,
            source,
            options=["-a_nodata", "none" if no_data is None else repr(no_data)],
            format="GTiff",
            outputType=kind,
            outputSRS=crs,
            creationOptions=options,
            callback=lambda *_: int(not run.feedback.isCanceled()),
        )
    finally:
        gdal.SetConfigOption(INTERNAL_MASK, before)
    check(copy is not None)
    return copy
