"""Loads a WMS layer, its tiles and a collection in QGIS, and reports what it shows at some points."""

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDataSourceUri,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProject,
    QgsRaster,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

task = globals()["task"]
DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")


def raster_layer(**parameters):
    uri = QgsDataSourceUri()
    for key, value in parameters.items():
        uri.setParam(key, value)
    layer = QgsRasterLayer(bytes(uri.encodedUri()).decode(), "layer", "wms")
    assert layer.isValid(), layer.error().message()
    return layer


def colours_of(layer):
    move = QgsCoordinateTransform(DEGREES, layer.crs(), QgsProject.instance())
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(400, 400))
    settings.setExtent(move.transformBoundingBox(QgsRectangle(*task["view"])))
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    pixels = [settings.mapToPixel().transform(move.transform(QgsPointXY(*point))) for point in task["points"]]
    return [job.renderedImage().pixelColor(int(pixel.x()), int(pixel.y())).name()[1:] for pixel in pixels]


def seen(version, crs):
    layer = raster_layer(
        url=f"{task['wms']}?VERSION={version}", layers=task["name"], styles="", format="image/png", crs=crs
    )
    extent = QgsCoordinateTransform(layer.crs(), DEGREES, QgsProject.instance()).transformBoundingBox(layer.extent())
    edges = [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()]
    point = QgsCoordinateTransform(DEGREES, layer.crs(), QgsProject.instance()).transform(
        QgsPointXY(*task["points"][1])
    )
    found = layer.dataProvider().identify(point, QgsRaster.IdentifyFormatText, layer.extent(), 400, 400).results()
    return {"colours": colours_of(layer), "extent": [round(edge, 4) for edge in edges], "info": "".join(found.values())}


features = QgsVectorLayer(f"url='{task['api']}' typename='{task['collection']}' pageSize='2'", "features", "OAPIF")
result = {
    "wms": [seen(version, crs) for version in ("1.1.1", "1.3.0") for crs in ("EPSG:4326", "EPSG:3857")],
    "tiles": colours_of(raster_layer(type="xyz", url=task["tiles"])),
    "features": [[each["n"], each.geometry().asWkt()] for each in features.getFeatures()],
}
