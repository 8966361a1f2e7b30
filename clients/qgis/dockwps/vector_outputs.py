"""Results that become vector layers."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from typing import Any

from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsFeatureRequest,
    QgsFeatureSink,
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

from . import text
from .description import GEOPACKAGE, essence
from .job import Job
from .output import DataOutput, place, starts_with
from .run import Run, refusal
from .styles import style_when_loaded

# The key that the server makes up for a GeoPackage.
MADE_UP_KEY = "gpkg_fid"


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
            return self.keep_package(run, path)
        options = QgsVectorLayer.LayerOptions(run.context.transformContext(), False)
        # The part's own URI would leave out the features that have no geometry.
        layer = QgsVectorLayer(f"{path}|layerid={parts[0].layerNumber()}", "", "ogr", options)
        destination = self.copy(run, layer, parts[0].wkbType())
        style_when_loaded(run, self.parameter, [destination])
        return destination

    def as_package(self, run: Run, path: str) -> str:
        package = run.new_path("result.gpkg")
        try:
            if essence(self.format.media_type) != GEOPACKAGE:
                source = (
                    gdal.OpenEx(path, gdal.OF_VECTOR, ["GeoJSON"]) if starts_with(path, b"{", b"\xef\xbb\xbf") else None
                )
                options = ["-f", "GPKG", "-nln", "features", "-unsetFid", "-lco", f"FID={MADE_UP_KEY}"]
                if source is None or gdal.VectorTranslate(package, source, options=options) is None:
                    raise refusal(self.parameter, "the server sent something that is not GeoJSON.")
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
        fields = layer.fields()
        key = fields.indexOf(MADE_UP_KEY)
        if key >= 0:
            fields.remove(key)
        # A temporary layer needs a type, even if it is empty.
        kind = QgsWkbTypes.Type.Point if kind == QgsWkbTypes.Type.Unknown else kind
        # The table may declare no type, or another than some of its features have.
        shapes = layer.getFeatures(QgsFeatureRequest().setNoAttributes())
        for each in {feature.geometry().wkbType() for feature in shapes}:
            kind = QgsWkbTypes.multiType(kind) if QgsWkbTypes.isMultiType(each) else kind
            kind = QgsWkbTypes.addZ(kind) if QgsWkbTypes.hasZ(each) else kind
            kind = QgsWkbTypes.addM(kind) if QgsWkbTypes.hasM(each) else kind
        sink, destination = run.algorithm.parameterAsSink(
            run.parameters, self.name, run.context, fields, kind, layer.crs()
        )
        if sink is None:
            raise refusal(self.parameter, f"{self.destination(run)} cannot be written.")
        try:
            for feature in layer.getFeatures():
                run.check_cancelled()
                values = [value for index, value in enumerate(feature.attributes()) if index != key]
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
        return str(destination)

    def keep_package(self, run: Run, path: str) -> str:
        """For a result that no single layer can hold."""
        target = self.destination(run)
        if target == QgsProcessing.TEMPORARY_OUTPUT or target.startswith("memory:"):
            target = QgsProcessingUtils.generateTempFilename(f"{self.name}.gpkg")
        elif not target.lower().endswith(".gpkg"):
            raise refusal(self.parameter, "it has several layers or kinds of geometry. Save it as a .gpkg file.")
        place(path, target)
        parts = self.layers_in(target)
        run.feedback.pushWarning(
            f"{self.label}: it has {len(parts)} layers or kinds of geometry, which are all in {target}."
        )
        given = run.parameters[self.name]
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject:
            for part in parts:
                kind = QgsWkbTypes.displayString(part.wkbType())
                name = f"{given.destinationName or self.label}: {part.name()} ({kind})"
                details = QgsProcessingContext.LayerDetails(text.label(name), given.destinationProject, self.name)
                details.forceName = True
                run.context.addLayerToLoadOnCompletion(part.uri(), details)
            style_when_loaded(run, self.parameter, [part.uri() for part in parts])
        return target
