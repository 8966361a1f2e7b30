"""Raster layers, which are sent as GeoTIFF with the CRS and the no-data values that they have in QGIS."""

from __future__ import annotations

import os
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
)

from . import text
from .form import Upload
from .input import Input
from .run import Run, refusal

CREATION_OPTIONS = ["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"]


def bands_of(layer: QgsRasterLayer) -> range:
    return range(1, layer.bandCount() + 1)


def open_with_gdal(layer: QgsRasterLayer) -> gdal.Dataset | None:
    """Gives nothing where GDAL would see other values than QGIS does."""
    provider = layer.dataProvider()
    for band in bands_of(layer):
        if provider.userNoDataValues(band) or (
            provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
        ):
            return None
    try:
        return gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
    except RuntimeError:
        return None


class RasterInput(Input):
    def define(self) -> QgsProcessingParameterDefinition:
        if self.parameter.is_list:
            kind = QgsProcessing.SourceType.TypeRaster
            return QgsProcessingParameterMultipleLayers(self.name, self.label, kind, None, self.is_optional)
        return QgsProcessingParameterRasterLayer(self.name, self.label, None, self.is_optional)

    def read(self, run: Run, given: Any) -> list[Any]:
        return [Upload(self.export(run, value)) for value in (given if isinstance(given, list) else [given])]

    def export(self, run: Run, value: Any) -> str:
        layer = run.algorithm.parameterAsRasterLayer({self.name: value}, self.name, run.context)
        if layer is None or not layer.isValid():
            raise refusal(self.parameter, f"{value} is not a raster layer that QGIS can open.")
        if layer.providerType() in ("wms", "arcgismapserver") or layer.width() <= 0:
            raise refusal(
                self.parameter,
                f"{layer.name()} is a map service with no grid of its own. Export a part of it as a GeoTIFF first.",
            )
        dataset = open_with_gdal(layer)
        has_own_crs = layer.crs() == layer.dataProvider().crs() or not layer.crs().isValid()
        # A file beside a GeoTIFF may hold its position or its no-data value.
        if dataset and has_own_crs and dataset.GetDriver().ShortName == "GTiff":
            if dataset.GetFileList() == [layer.source()] and os.path.isfile(layer.source()):
                return str(layer.source())
        path = run.new_path(text.name(layer.name().replace(" ", "_")) + ".tif")
        if dataset:
            self.translate(run, dataset, None if has_own_crs else layer.crs(), path)
        else:
            self.write_pipe(run, layer, path)
        return path

    def translate(self, run: Run, dataset: gdal.Dataset, crs: QgsCoordinateReferenceSystem | None, path: str) -> None:
        """Unlike QGIS's writer, this resamples no rotated grid."""
        wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL) if crs else None
        try:
            options = {"format": "GTiff", "outputSRS": wkt, "creationOptions": CREATION_OPTIONS}
            is_written = (
                gdal.Translate(path, dataset, **options, callback=lambda *_: int(not run.feedback.isCanceled()))
                is not None
            )
        except RuntimeError:
            is_written = False
        run.check_cancelled()
        if not is_written:
            raise refusal(self.parameter, f"it could not be written as a GeoTIFF. {gdal.GetLastErrorMsg()}")

    def write_pipe(self, run: Run, layer: QgsRasterLayer, path: str) -> None:
        provider = layer.dataProvider()
        nuller = QgsRasterNuller()
        for band in bands_of(layer):
            nuller.setNoData(band, provider.userNoDataValues(band))
        pipe = QgsRasterPipe()
        pipe.set(provider.clone())
        pipe.insert(1, nuller)
        writer = QgsRasterFileWriter(path)
        writer.setCreateOptions(CREATION_OPTIONS)
        feedback = QgsRasterBlockFeedback()
        feedback.progressChanged.connect(lambda _: feedback.cancel() if run.feedback.isCanceled() else None)
        transforms = run.context.transformContext()
        error = writer.writeRaster(
            pipe, layer.width(), layer.height(), provider.extent(), layer.crs(), transforms, feedback
        )
        run.check_cancelled()
        if error != QgsRasterFileWriter.WriterError.NoError:
            raise refusal(self.parameter, f"it could not be written as a GeoTIFF. {' '.join(feedback.errors())}")
