"""Results that become vector layers."""

from __future__ import annotations

import contextlib
import os
import re
import sqlite3
from typing import Any

from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsProviderSublayerDetails,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from . import text
from .description import GEOPACKAGE, essence
from .job import Job
from .output import DataOutput, place, starts_with
from .packages import MADE_UP_KEY, NESTED, check, unused
from .run import Run, refusal
from .styles import style_when_loaded
from .values import is_null, written


def is_key(layer: QgsVectorLayer, name: str) -> bool:
    return layer.fields().lookupField(name) in layer.primaryKeyAttributes()


class VectorOutput(DataOutput):
    def define(self, is_optional: bool) -> QgsProcessingDestinationParameter:
        kind = QgsProcessing.SourceType.TypeVectorAnyGeometry
        return QgsProcessingParameterFeatureSink(self.name, self.label, kind, None, is_optional)

    def store(self, run: Run, job: Job, result: Any) -> str:
        path = self.as_package(run, job.download(self.parameter.identifier))
        parts = self.layers_in(path)
        if not parts:
            raise refusal(self.parameter, "the server sent a file in which QGIS finds no layer.")
        if len(parts) > 1 or parts[0].providerKey() != "ogr":
            target = self.keep_package(run, path)
            run.feedback.pushWarning(
                f"{self.label}: it has {len(parts)} layers or kinds of geometry, which are all in {target}."
            )
            return target
        options = QgsVectorLayer.LayerOptions(run.context.transformContext(), False)
        # The part's own URI would leave out the features that have no geometry.
        layer = QgsVectorLayer(f"{path}|layerid={parts[0].layerNumber()}", "", "ogr", options)
        # QGIS 3.22 cannot write nested values, and would drop time zones and milliseconds.
        if any(
            field.type() in (*NESTED, QVariant.Type.DateTime) for field in layer.fields().toList()
        ) and self.takes_package(run):
            del layer
            return self.keep_package(run, path)
        destination = self.copy(run, layer, parts[0].wkbType())
        style_when_loaded(run, self.parameter, [destination])
        return destination

    def as_package(self, run: Run, path: str) -> str:
        package = run.new_path("result.gpkg")
        try:
            if essence(self.format.media_type) != GEOPACKAGE:
                # GDAL's dates end with the year 9999, and catalogues of earthquakes go beyond it.
                is_json = starts_with(path, b"{", b"\xef\xbb\xbf")
                source = gdal.OpenEx(path, gdal.OF_VECTOR, ["GeoJSON"], ["DATE_AS_STRING=YES"]) if is_json else None
                if source is None:
                    raise refusal(self.parameter, "the server sent something that is not GeoJSON.")
                options = ["-f", "GPKG", "-nln", "features", "-unsetFid", "-lco", f"FID={MADE_UP_KEY}"]
                check(gdal.VectorTranslate(package, source, options=options) is not None)
                return package
            if not starts_with(path, b"SQLite format 3\0"):
                raise refusal(self.parameter, "the server sent something that is not a GeoPackage.")
            os.rename(path, package)
            with contextlib.closing(sqlite3.connect(package, isolation_level=None)) as database:
                # QGIS would apply the styles in this table, which may hold Python code.
                database.execute("DROP TABLE IF EXISTS layer_styles")
                database.execute("DELETE FROM gpkg_contents WHERE table_name = 'layer_styles'")
        except (sqlite3.Error, RuntimeError) as error:
            raise refusal(self.parameter, f"the server sent a file that cannot be read: {error}") from None
        return package

    def layers_in(self, path: str) -> list[QgsProviderSublayerDetails]:
        """A table with several kinds of geometry gives one for each kind."""
        return list(QgsProviderRegistry.instance().querySublayers(path, Qgis.SublayerQueryFlag.ResolveGeometryType))

    def copy(self, run: Run, layer: QgsVectorLayer, kind: QgsWkbTypes.Type) -> str:
        fields, key = QgsFields(), layer.fields().indexOf(MADE_UP_KEY)
        nested = {index for index, field in enumerate(layer.fields().toList()) if field.type() in NESTED}
        for index, field in enumerate(layer.fields().toList()):
            if index in nested:
                run.feedback.pushWarning(text.plain(f"{self.label}: the field {field.name()} is saved as JSON text."))
            if index != key:
                fields.append(QgsField(field.name(), QVariant.Type.String) if index in nested else field)
        # A temporary layer needs a type, even if it is empty.
        kind = QgsWkbTypes.Type.Point if kind == QgsWkbTypes.Type.Unknown else kind
        # The table may declare no type, or another than some of its features have.
        shapes = layer.getFeatures(QgsFeatureRequest().setNoAttributes())
        for each in {feature.geometry().wkbType() for feature in shapes}:
            kind = QgsWkbTypes.multiType(kind) if QgsWkbTypes.isMultiType(each) else kind
            kind = QgsWkbTypes.addZ(kind) if QgsWkbTypes.hasZ(each) else kind
            kind = QgsWkbTypes.addM(kind) if QgsWkbTypes.hasM(each) else kind
        # The layer itself has none for geometry collections. And a GeoPackage has a stand-in for "no CRS".
        crs = layer.dataProvider().crs()
        crs = QgsCoordinateReferenceSystem() if crs.description().lower().startswith("undefined") else crs
        options = []
        if re.search(r"\.gpkg($|')", self.destination(run), re.IGNORECASE):
            # A field that became the key would have its gaps filled, and could hold no text and no value twice.
            has_other_fid = fields.lookupField("fid") >= 0 and not is_key(layer, "fid")
            options = [
                f"FID={MADE_UP_KEY if has_other_fid else 'fid'}",
                f"GEOMETRY_NAME={unused('geom', fields.names())}",
            ]
        sink, destination = run.algorithm.parameterAsSink(
            run.parameters, self.name, run.context, fields, kind, crs, layerOptions=options
        )
        if sink is None:
            raise refusal(self.parameter, f"{self.destination(run)} cannot be written.")
        try:
            for feature in layer.getFeatures():
                run.check_cancelled()
                values = [
                    written(value) if index in nested and not is_null(value) else value
                    for index, value in enumerate(feature.attributes())
                    if index != key
                ]
                feature.setFields(fields)
                feature.setAttributes(values)
                if QgsWkbTypes.isMultiType(kind) and feature.hasGeometry():
                    geometry = feature.geometry()
                    geometry.convertToMultiType()
                    feature.setGeometry(geometry)
                if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                    raise refusal(
                        self.parameter, f"a feature could not be written to {destination}. {sink.lastError()}"
                    )
        finally:
            # Only this closes the file.
            del sink
        # A temporary layer with no CRS would get WGS 84.
        temporary = run.context.temporaryLayerStore().mapLayer(destination)
        if temporary is not None:
            temporary.setCrs(crs)
        return str(destination)

    def is_temporary(self, run: Run) -> bool:
        target = self.destination(run)
        return target == QgsProcessing.TEMPORARY_OUTPUT or target.startswith("memory:")

    def takes_package(self, run: Run) -> bool:
        """With Append to Layer, the file would replace the features that it was to be added to."""
        given = run.parameters[self.name]
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping():
            return False
        return self.is_temporary(run) or self.destination(run).lower().endswith(".gpkg")

    def keep_package(self, run: Run, path: str) -> str:
        """For a result that no layer of QGIS's making can hold."""
        if not self.takes_package(run):
            raise refusal(self.parameter, "it has several layers or kinds of geometry. Save it as a .gpkg file.")
        is_temporary = self.is_temporary(run)
        target = QgsProcessingUtils.generateTempFilename(f"{self.name}.gpkg") if is_temporary else self.destination(run)
        # An earlier file's journal would be played into this one.
        place(path, target, stale=("-wal", "-shm"))
        given = run.parameters[self.name]
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject:
            parts, label = self.layers_in(target), given.destinationName or self.label
            names = {
                each.uri(): f"{label}: {each.name()} ({QgsWkbTypes.displayString(each.wkbType())})" for each in parts
            }
            names = names if len(parts) > 1 else {target: label}
            for uri, name in names.items():
                details = QgsProcessingContext.LayerDetails(text.label(name), given.destinationProject, self.name)
                details.forceName = True
                run.context.addLayerToLoadOnCompletion(uri, details)
            style_when_loaded(run, self.parameter, list(names))
        return target
