"""Writes GeoPackages. QGIS's own writer drops time zones, milliseconds and heights, and refuses nested values."""

from __future__ import annotations

from typing import Any, Iterable

from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureSource, QgsField, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QByteArray, QDateTime, Qt, QVariant

from .values import is_null, written

# The key that we and the server make up. Under the usual name, it would swallow a field called `fid`.
MADE_UP_KEY = "gpkg_fid"
Type = QVariant.Type
NESTED = (Type.Map, Type.List, Type.StringList)
FIELD_TYPES = {
    Type.Bool: (ogr.OFTInteger, ogr.OFSTBoolean),
    Type.Int: (ogr.OFTInteger, ogr.OFSTNone),
    **{kind: (ogr.OFTInteger64, ogr.OFSTNone) for kind in (Type.UInt, Type.LongLong, Type.ULongLong)},
    Type.Double: (ogr.OFTReal, ogr.OFSTNone),
    Type.Date: (ogr.OFTDate, ogr.OFSTNone),
    Type.DateTime: (ogr.OFTDateTime, ogr.OFSTNone),
    Type.ByteArray: (ogr.OFTBinary, ogr.OFSTNone),
    **{kind: (ogr.OFTString, ogr.OFSTJSON) for kind in NESTED},
}


def unused(name: str, taken: Iterable[str]) -> str:
    """A GeoPackage does not tell upper from lower case."""
    lower = {each.lower() for each in taken}
    while name.lower() in lower:
        name += "_"
    return name


def column_names(source: QgsFeatureSource) -> dict[int, str]:
    """By the place of each field that is sent. An earlier result's key is not data."""
    own = source.fields().names()
    names: dict[int, str] = {}
    for index, name in enumerate(own):
        if name.lower() != MADE_UP_KEY:
            names[index] = name if unused(name, names.values()) == name else unused(name, [*own, *names.values()])
    return names


def check(is_done: object) -> None:
    """Whether GDAL raises its errors depends on the other plugins."""
    if not is_done:
        raise RuntimeError(gdal.GetLastErrorMsg())


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)


def column(name: str, field: QgsField) -> ogr.FieldDefn:
    kind, subtype = FIELD_TYPES.get(Type(int(field.type())), (ogr.OFTString, ogr.OFSTNone))
    definition = ogr.FieldDefn(name, kind)
    definition.SetSubType(subtype)
    return definition


def set_cell(row: ogr.Feature, place: int, value: Any) -> None:
    if isinstance(value, QByteArray):
        row.SetFieldBinaryFromHexString(place, written(value))
    elif isinstance(value, QDateTime) and value.timeSpec() != Qt.TimeSpec.LocalTime:
        # A GeoPackage has no other zone.
        row.SetField(place, written(value.toUTC()))
    elif isinstance(value, int):
        row.SetFieldInteger64(place, int(value))
    elif not is_null(value):
        row.SetField(place, value if isinstance(value, float) else written(value))


def shape_of(geometry: QgsGeometry, is_multi: bool) -> ogr.Geometry:
    if is_multi:
        geometry.convertToMultiType()
    shape = ogr.CreateGeometryFromWkb(geometry.asWkb().data())
    check(shape is not None)
    return shape


def write_package(path: str, source: QgsFeatureSource, features: Iterable[QgsFeature]) -> None:
    """Raises a RuntimeError if it fails."""
    names, kind = column_names(source), source.wkbType()
    declared = ogr.GT_SetModifier(int(QgsWkbTypes.flatType(kind)), QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind))
    crs = osr.SpatialReference(wkt_of(source.sourceCrs())) if source.sourceCrs().isValid() else None
    package = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    check(package is not None)
    try:
        options = [f"FID={MADE_UP_KEY}", f"GEOMETRY_NAME={unused('geom', names.values())}", "SPATIAL_INDEX=NO"]
        table = package.CreateLayer("features", crs, declared, options)
        check(table is not None)
        for index, name in names.items():
            check(table.CreateField(column(name, source.fields().at(index))) == 0)
        layout, is_multi = table.GetLayerDefn(), QgsWkbTypes.isMultiType(kind)
        package.StartTransaction()
        for feature in features:
            row, values = ogr.Feature(layout), feature.attributes()
            for place, index in enumerate(names):
                set_cell(row, place, values[index] if index < len(values) else None)
            if feature.hasGeometry():
                row.SetGeometry(shape_of(feature.geometry(), is_multi))
            check(table.CreateFeature(row) == 0)
        check(package.CommitTransaction() == 0)
    finally:
        # Only this closes the file.
        del package
