"""Raster layers, which are sent as GeoTIFF with the CRS and the no-data values that they have in QGIS."""

from __future__ import annotations

import os
from typing import Any

from osgeo import gdal
from qgis.core import (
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
from .grids import CREATION_OPTIONS, Grid
from .input import Input
from .run import Run, refusal


def open_with_gdal(layer: QgsRasterLayer) -> gdal.Dataset | None:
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
        grid = Grid(layer, dataset) if dataset and dataset.RasterCount else None
        if grid and grid.is_plain_geotiff() and os.path.isfile(layer.source()):
            return str(layer.source())
        path = run.new_path(text.name(layer.name().replace(" ", "_")) + ".tif")
        try:
            if grid:
                grid.write(run, path)
            else:
                self.write_pipe(run, layer, path)
        except RuntimeError as error:
            run.check_cancelled()
            raise refusal(self.parameter, f"it could not be written as a GeoTIFF. {error}") from None
        return path

    def write_pipe(self, run: Run, layer: QgsRasterLayer, path: str) -> None:
        provider = layer.dataProvider()
        nuller = QgsRasterNuller()
        for band in range(1, layer.bandCount() + 1):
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
        if error != QgsRasterFileWriter.WriterError.NoError:
            raise RuntimeError(" ".join(feedback.errors()))
