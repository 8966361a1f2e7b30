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
WIDEST_WORLD = 50_000
ARCTIC, ANTARCTIC, PACIFIC = 3995, 3031, 3832
# Their values do not fit a float of 32 bits.
WIDE_TYPES = (gdal.GDT_Int32, gdal.GDT_UInt32, gdal.GDT_Int64, gdal.GDT_UInt64, gdal.GDT_Float64)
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
    """The EPSG code, if the file's own definition agrees with it. MapServer takes every angle as degrees."""
    system = raster.GetSpatialRef()
    if system is None or system.IsCompound() or system.GetAuthorityName(None) != "EPSG":
        return None
    if system.IsGeographic() and not math.isclose(system.GetAngularUnits(), math.radians(1)):
        return None
    code = int(system.GetAuthorityCode(None))
    same = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES", "CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS"]
    return code if system.IsSame(system_of(code), same) else None


def extent_of(raster: gdal.Dataset) -> list[float]:
    west, width, _, north, _, height = raster.GetGeoTransform()
    return [west, north + height * raster.RasterYSize, west + width * raster.RasterXSize, north]


def warped(raster: gdal.Dataset, **options: Any) -> gdal.Dataset:
    """The corners that a warp adds must not be drawn, and only bytes have an alpha band that GDAL takes as a mask."""
    bands = bands_of(raster)
    if bands[0].GetNoDataValue() is None:
        has_alpha = bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand
        is_masked = bands[0].DataType in (gdal.GDT_Byte, gdal.GDT_UInt16) and len(bands) - has_alpha in (1, 3)
        if is_masked:
            options["dstAlpha"] = True
        else:
            kind = gdal.GDT_Float64 if bands[0].DataType in WIDE_TYPES else gdal.GDT_Float32
            options |= {"dstNodata": "nan", "outputType": kind, "workingType": kind}
    result = gdal.Warp("", raster, format="VRT", **options)
    for band, before in zip(bands_of(result), bands):
        band.SetDescription(before.GetDescription())
    return result


def code_for(raster: gdal.Dataset) -> int:
    """A CRS to warp to. In degrees, a small grid at a pole or across the antimeridian would be as wide as the world."""
    position = raster.GetGeoTransform()
    corners = [gdal.ApplyGeoTransform(position, x, y) for x in (0, raster.RasterXSize) for y in (0, raster.RasterYSize)]
    xs, ys = zip(*corners)
    to_degrees = osr.CoordinateTransformation(raster.GetSpatialRef(), system_of(4326))
    west, south, east, north = to_degrees.TransformBounds(min(xs), min(ys), max(xs), max(ys), 21)
    if not math.isfinite(west + south + east + north):
        return 4326
    if (west > east or east - west > 359) and (south > 0 and north > 80 or north < 0 and south < -80):
        return ARCTIC if south > 0 else ANTARCTIC
    return PACIFIC if west > 0 > east and max(north, -south) <= 80 and east < -30 else 4326


def placed(raster: gdal.Dataset) -> list[gdal.Dataset]:
    """The steps to a grid with north up, an EPSG code and longitudes up to 180. Each reads from the one before."""
    system, position = raster.GetSpatialRef(), raster.GetGeoTransform(can_return_null=True)
    has_points = raster.GetGCPSpatialRef() is not None or bool(raster.GetMetadata("RPC"))
    if not has_points and (system is None or system.IsLocal()):
        raise Unfit("it has no CRS, so it cannot be placed on the Earth")
    if not has_points and position is None:
        raise Unfit("it has a CRS, but does not say where it lies")
    steps = [raster]
    if system is None or position is None:
        steps.append(warped(raster, dstSRS="EPSG:4326"))
    else:
        if system.IsCompound():
            # A map needs no heights, and a warp would shift them.
            flat = system.Clone()
            flat.StripVertical()
            steps.append(gdal.Translate("", raster, format="VRT", outputSRS=flat.ExportToWkt(["FORMAT=WKT2"])))
        code = code_of(steps[-1])
        if code is None or position[2] or position[4] or position[1] < 0 or position[5] > 0:
            steps.append(warped(steps[-1], dstSRS=f"EPSG:{code or code_for(steps[-1])}"))
    last = steps[-1]
    west, south, east, north = extent_of(last)
    width = last.GetGeoTransform()[1]
    is_in_degrees = last.GetSpatialRef().IsGeographic()
    if is_in_degrees and (max(abs(west), abs(east)) > 540 or south > 90 or north < -90):
        raise Unfit(f"its coordinates do not fit its CRS, which is in degrees: one corner is at {west}, {north}")
    if is_in_degrees and (east > 180 + width or west < -180 - width):
        steps.append(wrapped(last))
    return steps


def wrapped(raster: gdal.Dataset) -> gdal.Dataset:
    """For a grid in degrees that reaches past the antimeridian."""
    west, south, east, north = extent_of(raster)
    width, height = raster.GetGeoTransform()[1::4]
    turn = 360 * round((west + east) / 720)
    if west - turn >= -180 and east - turn <= 180:
        return gdal.Translate("", raster, format="VRT", outputBounds=[west - turn, north, east - turn, south])
    if east - west < 30 and 360 / width > WIDEST_WORLD and max(north, -south) <= 80:
        return warped(raster, dstSRS=f"EPSG:{PACIFIC}")
    # The new cells start at an edge of the old ones, so that none is moved.
    left = -180 - (-180 - west) % width
    left += width if left + width < -180 + width / 1000 else 0
    bounds = [left, south, left + width * math.ceil((180 - left) / width - 0.001), north]
    return warped(raster, dstSRS="EPSG:4326", outputBounds=bounds, xRes=width, yRes=-height)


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
    first = written.GetRasterBand(1)
    return {
        "kind": "raster",
        "extent": degrees_of(extent_of(written), code),
        "crs": f"EPSG:{code}",
        "ownExtent": extent_of(written),
        "size": [written.RasterXSize, written.RasterYSize],
        "bands": [facts_of_band(band, values) for band, (values, _) in zip(shown, measured)],
        "colours": kinds[:3] == RGB and ("bytes" if bands[0].DataType == gdal.GDT_Byte else "stretched") or None,
        "isWide": first.DataType in WIDE_TYPES,
        "hasNoDataValue": first.GetNoDataValue() is not None,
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
