"""Usage: prepare_raster.py SOURCE TARGET

Writes a GeoTIFF with tiles and overviews, and prints its facts as JSON. Exits with 3 for a file that cannot be a map.
"""

import json
import math
import sys
from typing import Any

import numpy
from osgeo import gdal, osr

from values import MOST_CATEGORIES, Values

UNFIT = 3
MOST_BANDS = 100
CELLS_AT_ONCE = 4_000_000
RGB = [gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand]


class Unfit(Exception):
    pass


def bands_of(raster: gdal.Dataset) -> list[gdal.Band]:
    return [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]


def system_of(code: int) -> osr.SpatialReference:
    system = osr.SpatialReference()
    system.ImportFromEPSG(code)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def code_of(raster: gdal.Dataset) -> int | None:
    """The EPSG code, if the file's own definition agrees with it."""
    system = raster.GetSpatialRef()
    if system is None or system.IsCompound() or system.GetAuthorityName(None) != "EPSG":
        return None
    code = int(system.GetAuthorityCode(None))
    same = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES", "CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS"]
    return code if system.IsSame(system_of(code), same) else None


def extent_of(raster: gdal.Dataset) -> list[float]:
    west, width, _, north, _, height = raster.GetGeoTransform()
    return [west, north + height * raster.RasterYSize, west + width * raster.RasterXSize, north]


def warped(raster: gdal.Dataset, **options: Any) -> gdal.Dataset:
    bands = bands_of(raster)
    # Without a value for no data, the corners that the warp adds would be drawn.
    adds_alpha = bands[0].GetNoDataValue() is None and bands[-1].GetColorInterpretation() != gdal.GCI_AlphaBand
    result = gdal.Warp("", raster, format="VRT", dstAlpha=adds_alpha, **options)
    for band, before in zip(bands_of(result), bands):
        band.SetDescription(before.GetDescription())
    return result


def placed(raster: gdal.Dataset) -> list[gdal.Dataset]:
    """The steps to a grid with north up, an EPSG code and longitudes up to 180. Each reads from the one before."""
    system, position = raster.GetSpatialRef(), raster.GetGeoTransform(can_return_null=True)
    has_points = raster.GetGCPSpatialRef() is not None or bool(raster.GetMetadata("RPC"))
    if not has_points and (system is None or system.IsLocal()):
        raise Unfit("it has no CRS, so it cannot be placed on the Earth")
    if not has_points and position is None:
        raise Unfit("it has a CRS, but does not say where it lies")
    steps = [raster]
    code = code_of(raster) if position else None
    if code is None or position[2] or position[4] or position[1] < 0 or position[5] > 0:
        steps.append(warped(raster, dstSRS=f"EPSG:{code or 4326}"))
    last = steps[-1]
    west, south, east, north = extent_of(last)
    width, height = last.GetGeoTransform()[1::4]
    is_in_degrees = last.GetSpatialRef().IsGeographic()
    if is_in_degrees and (max(abs(west), abs(east)) > 540 or south > 90 or north < -90):
        raise Unfit(f"its coordinates do not fit its CRS, which is in degrees: one corner is at {west}, {north}")
    if is_in_degrees and (east > 180 + width or west < -180 - width):
        bounds = [-180, max(south, -90), 180, min(north, 90)]
        steps.append(warped(last, dstSRS="EPSG:4326", outputBounds=bounds, xRes=width, yRes=-height))
    return steps


def values_of(band: gdal.Band) -> tuple[Values, bool]:
    """Also says whether it has a NaN that is not its value for no data."""
    values, has_nan = Values(), False
    rows = max(1, CELLS_AT_ONCE // band.XSize)
    for top in range(0, band.YSize, rows):
        window = (0, top, band.XSize, min(rows, band.YSize - top))
        cells = band.ReadAsArray(*window)
        if band.GetMaskFlags() != gdal.GMF_ALL_VALID:
            cells = cells[band.GetMaskBand().ReadAsArray(*window) > 0]
        if cells.dtype.kind == "f":
            has_nan = has_nan or bool(numpy.isnan(cells).any())
            cells = cells[numpy.isfinite(cells)]
        if cells.size == 0:
            continue
        values.widen(float(cells.min()), float(cells.max()))
        if values.distinct is not None:
            values.add(numpy.unique(cells)[: MOST_CATEGORIES + 1].tolist())
    return values, has_nan


def facts_of_band(band: gdal.Band, values: Values) -> dict[str, Any]:
    table = band.GetColorTable()
    is_whole = values.distinct and all(float(value).is_integer() for value in values.distinct)
    return {
        "name": band.GetDescription(),
        "range": values.range(),
        "categories": sorted(values.distinct or []) if is_whole else None,
        "palette": table and [table.GetColorEntry(index) for index in range(table.GetCount())],
    }


def degrees_of(extent: list[float], code: int) -> list[float]:
    transformation = osr.CoordinateTransformation(system_of(code), system_of(4326))
    west, south, east, north = transformation.TransformBounds(*extent, 21)
    if not math.isfinite(west + south + east + north):
        return [-180, -90, 180, 90]
    if west > east:
        west, east = -180, 180
    return [max(west, -180), max(south, -90), min(east, 180), min(north, 90)]


def prepare(source: str, target: str) -> dict[str, Any]:
    steps = [gdal.OpenEx(source, gdal.OF_RASTER, allowed_drivers=["GTiff"])]
    bands = bands_of(steps[0])
    if gdal.DataTypeIsComplex(bands[0].DataType):
        raise Unfit("its cells are complex numbers")
    if any(band.GetScale() not in (None, 1) or band.GetOffset() for band in bands):
        steps.append(gdal.Translate("", steps[-1], format="VRT", unscale=True, outputType=gdal.GDT_Float64))
    bands = bands_of(steps[-1])
    kinds = [band.GetColorInterpretation() for band in bands]
    shown = [band for band, kind in zip(bands, kinds) if kind != gdal.GCI_AlphaBand][:MOST_BANDS]
    measured = [values_of(band) for band in shown]
    if any(has_nan for _, has_nan in measured):
        if bands[0].GetNoDataValue() is None:
            steps.append(gdal.Translate("", steps[-1], format="VRT", noData="nan"))
        else:
            steps += placed(steps[-1])[1:]
            steps.append(warped(steps[-1], dstNodata="nan"))
    steps += placed(steps[-1])[1:]
    options = ["COMPRESS=ZSTD", "LEVEL=1", "BLOCKSIZE=256", "RESAMPLING=NEAREST", "BIGTIFF=IF_SAFER"]
    written = gdal.Translate(target, steps[-1], format="COG", creationOptions=options)
    code = code_of(steps[-1]) or 4326
    alpha = [band.GetBand() for band in bands_of(written) if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
    return {
        "kind": "raster",
        "extent": degrees_of(extent_of(written), code),
        "crs": f"EPSG:{code}",
        "ownExtent": extent_of(written),
        "size": [written.RasterXSize, written.RasterYSize],
        "bands": [facts_of_band(band, values) for band, (values, _) in zip(shown, measured)],
        "colours": kinds[:3] == RGB and ("bytes" if bands[0].DataType == gdal.GDT_Byte else "stretched") or None,
        "alphaBand": alpha[0] if alpha else None,
    }


if __name__ == "__main__":
    gdal.UseExceptions()
    osr.UseExceptions()
    try:
        print(json.dumps(prepare(sys.argv[1], sys.argv[2])))
    except (Unfit, RuntimeError) as error:
        print(str(error).rstrip("."))
        sys.exit(UNFIT)
