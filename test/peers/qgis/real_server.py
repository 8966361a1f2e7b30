"""Uses the plugin with a real server, for real-server.test.ts."""

import json
import os
import re
import resource

from harness import (
    dialog_values,
    folder,
    open_dialog,
    plain,
    project,
    registry,
    report,
    rows,
    run,
    scenario,
    start_plugin,
    store_password,
    to_map,
)
import numpy
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource as Source,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterRasterLayer,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

task = globals()["task"]
servers = {"here": (task["url"], task["token"]), "stranger": (task["url"], "wrong")}
plugin = start_plugin(task["url"] + "/qgis/dockwps.zip", servers)
HILL = os.path.join(task["examples"], "hill.tif")
result = report


def add(layer):
    assert layer.isValid()
    return project.addMapLayer(layer)


def path_of(name):
    return os.path.join(folder, name)


def raster_facts(path):
    dataset = gdal.Open(path)
    band = dataset.GetRasterBand(1)
    crs = dataset.GetSpatialRef().GetAuthorityCode(None)
    return {"crs": crs, "grid": dataset.GetGeoTransform(), "sum": band.Checksum(), "nodata": band.GetNoDataValue()}


@scenario
def dialogs():
    seen = {}
    for algorithm in plugin.provider.algorithms():
        dialog = open_dialog(algorithm.id())
        values = dialog_values(dialog)
        seen[algorithm.name()] = {
            "title": dialog.windowTitle(),
            "kinds": {each.name(): each.type() for each in algorithm.parameterDefinitions()},
            "values": {name: plain(value) for name, value in values.items()},
        }
        dialog.hide()
    return {"algorithms": seen, "warning": plugin.provider.warningMessage()}


@scenario
def model():
    built = QgsProcessingModelAlgorithm("terrain")
    built.addModelParameter(QgsProcessingParameterRasterLayer("dem"), QgsProcessingModelParameter("dem"))
    dem, static = Source.fromModelParameter("dem"), Source.fromStaticValue
    steps = {
        "hillshade": ({"elevation": dem, "azimuth": static(270)}, "hillshade"),
        "contours": ({"elevation": dem, "interval": static(50)}, None),
        "reproject": (
            {"features": Source.fromChildOutput("contours", "contours"), "epsg": static(25832)},
            "reprojected",
        ),
    }
    for name, (sources, published) in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"dockwps:here.{name}")
        child.setChildId(name)
        for parameter, source in sources.items():
            child.addParameterSources(parameter, [source])
        if published:
            output = QgsProcessingModelOutput(published)
            output.setChildId(name)
            output.setChildOutputName(published)
            child.setModelOutputs({published: output})
        built.addChildAlgorithm(child)
    built.updateDestinationParameters()
    # A saved model holds only names.
    built.toFile(path_of("terrain.model3"))
    loaded = QgsProcessingModelAlgorithm()
    loaded.fromFile(path_of("terrain.model3"))
    outputs = {each.name(): to_map() for each in loaded.destinationParameterDefinitions()}
    seen, (shade, lines) = run(loaded, {"dem": add(QgsRasterLayer(HILL, "Hill")).id(), **outputs})
    geometries = [
        [each["elevation"], json.loads(each.geometry().asJson())["coordinates"]] for each in lines.getFeatures()
    ]
    seen["legend"] = [label for label, _ in shade.legendSymbologyItems()]
    return {**seen, "shade": shade.source(), "crs": [shade.crs().authid(), lines.crs().authid()], "lines": geometries}


def wells():
    fields = "field=fid:integer&field=geom:string&field=big:long&field=day:date&field=depth:double(0,0)"
    layer = QgsVectorLayer(f"PointZ?crs=EPSG:31467&{fields}", "Wells <1>", "memory")
    for index, name in enumerate(["Łódź", "007", None]):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([7, name, 2**53 + 1, "2020-02-29", 0.1 + 0.2])
        feature.setGeometry(QgsGeometry.fromWkt(f"PointZ({3500000 + index} 5300000 {index + 0.5})"))
        layer.dataProvider().addFeature(feature)
    return add(layer)


@scenario
def attributes():
    seen, (layer,) = run("here.package", {"in": wells().id(), "out": to_map()})
    return {"crs": layer.crs().authid(), "rows": rows(layer), "errors": seen["errors"]}


def memory_layer(uri, *features):
    layer = QgsVectorLayer(uri, "Memory", "memory")
    for wkt, *values in features:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        assert layer.dataProvider().addFeature(feature)
    return add(layer)


def features_in(path):
    """As GDAL reads them, since QGIS hides time zones."""
    dataset = ogr.Open(path)
    return [json.loads(each.ExportToJson())["properties"] for each in dataset.GetLayer(0)]


@scenario
def odd_fields():
    fields = "field=Name:string&field=name:string&field=at:datetime&field=tags:stringlist&field=depth:double(4,1)"
    moment = QDateTime.fromString("2020-06-01T12:00:00.250+09:00", Qt.ISODate)
    layer = memory_layer(
        f"Point?crs=EPSG:4326&{fields}",
        ["PointZ(1 2 3)", "A", "b", moment, ["a,b", "c"], 1.2345],
        ["", None, None, None, None, None],
    )
    sent, _ = run("here.shown", {"in": layer.id()})
    dated = memory_layer("Point?crs=EPSG:4326&field=at:datetime", ["Point(1 2)", moment])
    run("here.package", {"in": dated.id(), "out": path_of("dated.gpkg")})
    text = json.dumps({"type": "Feature", "properties": {"o": {"a": [1]}}, "geometry": None})
    _, (nested,) = run("here.features", {"in": text, "out": to_map()})
    as_text, _ = run("here.features", {"in": text, "out": path_of("nested.csv")})
    twice = memory_layer("Point?crs=EPSG:4326&field=fid:integer", *[["Point(1 2)", each] for each in (5, 5, None)])
    run("here.vector", {"in": twice.id(), "out": path_of("twice.gpkg")})
    twice.setCrs(QgsCoordinateReferenceSystem())
    return {
        "sent": [sent["warnings"], json.loads(sent["results"]["out"])["features"]],
        "dated": features_in(path_of("dated.gpkg")),
        "again": json.loads(run("here.shown", {"in": nested.id()})[0]["results"]["out"])["features"][0]["properties"],
        "as_text": [as_text["warnings"], features_in(path_of("nested.csv"))],
        "twice": features_in(path_of("twice.gpkg")),
        "has_crs": run("here.package", {"in": twice.id(), "out": to_map()})[1][0].crs().isValid(),
    }


@scenario
def subsets():
    places = os.path.join(task["examples"], "places.geojson")
    path = path_of("two.gpkg")
    gdal.VectorTranslate(path, places, layerName="first", where="name = 'Mill'")
    gdal.VectorTranslate(path, places, layerName="second", accessMode="update")
    layer = add(QgsVectorLayer(f"{path}|layername=second", "Second"))

    def names(source):
        seen, layers = run("here.vector", {"in": source, "out": to_map()})
        return [row["name"] for row in rows(layers[0])] if layers else seen["errors"]

    layer.selectByIds([2, 3])
    seen = {"selected": names(QgsProcessingFeatureSourceDefinition(layer.id(), True)), "bare": names(path)}
    layer.setSubsetString("fid <= 3")
    layer.startEditing()
    layer.deleteFeature(1)
    layer.changeAttributeValue(2, layer.fields().indexOf("name"), "Unsaved")
    seen["edited"] = names(layer.id())
    layer.rollBack()
    return seen


@scenario
def odd_results():
    def layers_of(geometries, destination="TEMPORARY_OUTPUT", appends=False):
        features = [{"type": "Feature", "properties": {"n": 1}, "geometry": each} for each in geometries]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        out = to_map(destination)
        if appends:
            out.setRemappingDefinition(QgsRemappingSinkDefinition())
        seen, layers = run("here.features", {"in": text, "out": out})
        return [[row["wkt"] for row in rows(layer)] for layer in layers] or seen["errors"]

    point, line = {"type": "Point", "coordinates": [9, 48]}, {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    return {
        "mixed": layers_of([point, line]),
        "mixed_shapefile": layers_of([point, line], path_of("mixed.shp")),
        "mixed_append": layers_of([point, line], path_of("mine.gpkg"), appends=True),
        "multi": layers_of([point, None, {"type": "MultiPoint", "coordinates": [[1, 2, 3]]}]),
        "shapefile": layers_of([line], path_of("line.shp")),
        "empty": layers_of([]),
    }


@scenario
def replaced():
    for height in (1, 2):
        gdal.Translate(path_of("flat.tif"), HILL, scaleParams=[[0, 1, height, height]])
        run("here.raster", {"in": path_of("flat.tif"), "out": to_map(path_of("shown.tif"))})
        text = json.dumps({"type": "Point", "coordinates": [height, height]})
        run("here.features", {"in": text, "out": to_map(path_of("shown.gpkg"))})
        grid, points = sorted(project.mapLayers().values(), key=lambda layer: layer.source(), reverse=True)
        shown = [grid.dataProvider().block(1, grid.extent(), 1, 1).value(0, 0), rows(points)[0]["wkt"]]
    return shown


@scenario
def rasters():
    def sent(layer):
        seen, layers = run("here.raster", {"in": add(layer).id(), "out": to_map()})
        return raster_facts(layers[0].source()) if layers else seen["errors"]

    gdal.Translate(path_of("hill.vrt"), HILL)
    gdal.Translate(path_of("beside.tif"), HILL, creationOptions=["PROFILE=BASELINE"])
    relabelled, masked = QgsRasterLayer(HILL), QgsRasterLayer(HILL)
    relabelled.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
    masked.dataProvider().setUserNoDataValue(1, [QgsRasterRange(520, 520)])
    formula = f"?crs=EPSG:32632&extent=499487.5,5299487.5,500512.5,5300512.5&width=41&height=41&formula=%22h@1%22&h:uri={HILL}&h:provider=gdal"  # noqa: E501
    return {
        "source": raster_facts(HILL),
        "virtual": sent(QgsRasterLayer(path_of("hill.vrt"))),
        "beside": sent(QgsRasterLayer(path_of("beside.tif"))),
        "relabelled": sent(relabelled),
        "masked": sent(masked),
        "computed": sent(QgsRasterLayer(formula, "Computed", "virtualraster")),
        "tiles": sent(QgsRasterLayer(f"type=xyz&url={task['url']}/none/{{z}}/{{x}}/{{y}}", "Tiles", "wms")),
    }


@scenario
def bands():
    def grid(name, cells, kind=gdal.GDT_Byte, no_data=None, scale=1, mask=None, turn=0):
        dataset = gdal.GetDriverByName("GTiff").Create(path_of(f"{name}.tif"), 3, 1, 1, kind)
        dataset.SetGeoTransform([0, 10, turn, 0, turn, -10])
        dataset.SetProjection(gdal.Open(HILL).GetProjection())
        band = dataset.GetRasterBand(1)
        band.WriteArray(numpy.array([cells]))
        band.SetScale(scale)
        if no_data is not None:
            band.SetNoDataValue(no_data)
        if mask:
            dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
            band.GetMaskBand().WriteArray(numpy.array([mask]))
        return path_of(f"{name}.tif")

    def sent(path, *no_data, uses_own=True):
        """Each band's scaled values, with None for no data."""
        layer = add(QgsRasterLayer(path))
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(*each) for each in no_data])
        layer.dataProvider().setUseSourceNoDataValue(1, uses_own)
        seen, _ = run("here.raster", {"in": layer.id(), "out": "TEMPORARY_OUTPUT"})
        assert not seen["errors"], seen["errors"]
        dataset = gdal.Open(seen["results"]["out"])
        assert dataset.GetGeoTransform() == gdal.Open(path).GetGeoTransform()
        return [
            numpy.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray() * (band.GetScale() or 1), None)[0].tolist()
            for band in map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
        ]

    small, wide = grid("small", [0, 1, 255], no_data=0), grid("wide", [0, -9, 1000.5], gdal.GDT_Float32, -9)
    gdal.BuildVRT(path_of("stack.vrt"), [small, wide], separate=True).FlushCache()
    return {
        "stack": sent(path_of("stack.vrt")),
        "added": sent(small, [1, 1]),
        "unused": sent(small, uses_own=False),
        "range": sent(grid("full", [0, 1, 255]), [1, 300]),
        "outside": sent(path_of("full.tif"), [-9999, -9999]),
        "scaled": sent(grid("scaled", [0, 1, 5], gdal.GDT_Int16, scale=0.5), [0.5, 0.5]),
        "masked": sent(grid("masked", [5, 1, 2], mask=[0, 255, 255])),
        "turned": sent(grid("turned", [0, 1, 2], turn=3), [1, 1]),
    }


@scenario
def values():
    dialog = open_dialog("dockwps:here.values")
    defaults = dialog_values(dialog)
    dialog.hide()
    given = {"count": 2**40, "size": "2", "flag": "true", "words": "a,b\nc", "colours": [0, 2], "note": ""}
    given["key"] = store_password("hush")
    return [run("here.values", each)[0] for each in (defaults, given, {"count": 2.5})]


@scenario
def odd_values():
    dialog = open_dialog("dockwps:here.odd")
    field = dialog.mainWidget().wrappers["people"].wrappedWidget()
    field.lineEdit().setText("8123456789")
    field.interpretText()
    seen, _ = run("here.odd", dialog_values(dialog))
    return seen["errors"] or seen["results"]["out"]


@scenario
def file_names():
    def saved(destination):
        seen, _ = run("here.page", {"page": destination, "model": "TEMPORARY_OUTPUT"})
        return seen["errors"] or [open(seen["results"]["page"]).read(), os.path.basename(seen["results"]["model"])]

    return [saved(each) for each in ("TEMPORARY_OUTPUT", path_of("a.HTM"), path_of("a.pdf"))]


@scenario
def extents():
    def box(process, extent):
        seen, _ = run(f"here.{process}", {"in": extent})
        return seen["results"].get("out", seen["errors"])

    return {
        "degrees": box("degrees", "7,8,51,52 [EPSG:4326]"),
        "mercator": box("degrees", "0,111319.49079327357,0,111325.1428663851 [EPSG:3857]"),
        "north_first": box("gauss", "3500000,3501000,5300000,5302000 [EPSG:31467]"),
        "withdrawn": box("gauss", "3500000,3501000,5300000,5302000 [EPSG:31463]"),
        "antimeridian": box("degrees", "1000000,2600000,4700000,6200000 [EPSG:2193]"),
        "pole": box("degrees", "-2e6,2e6,-2e6,2e6 [EPSG:3031]"),
        "back": box("box", "3500000,3501000,5300000,5302000 [EPSG:31467]"),
    }


@scenario
def files():
    table = add(QgsVectorLayer("None?field=x:double&field=y:double", "Table", "memory"))
    for x in (1, 2, 3):
        feature = QgsFeature(table.fields())
        feature.setAttributes([x, 2 * x + 0.5])
        table.dataProvider().addFeature(feature)
    fitted, _ = run("here.regression", {"table": table.id(), "plot": "TEMPORARY_OUTPUT"})
    scene, layers = run(
        "here.water-index", {"scene": os.path.join(task["examples"], "lake-scene"), "ndwi": path_of("ndwi")}
    )
    shaking = {"input": os.path.join(task["examples"], "shaking.xml"), "output": to_map()}
    _, (grid,) = run("here.ShakemapTransformationProcess", shaking)
    # A simulated catalogue has years that GDAL's dates do not hold.
    with open(os.path.join(task["examples"], "earthquakes.xml")) as file, open(path_of("far.xml"), "w") as far:
        far.write(re.sub(r">\d{4}(-\d\d-\d\dT)", r">16773\1", file.read()))
    quakes = {"input": path_of("far.xml"), "output": to_map()}
    _, (events,) = run("here.QuakeMLTransformationProcess", quakes)
    return {
        "fit": fitted["results"],
        "scene": [scene["errors"], [[layer.width(), layer.height()] for layer in layers]],
        "grid": [grid.width(), grid.height()],
        "events": [each["origin.time.value"][:6] for each in events.getFeatures()],
    }


@scenario
def lists():
    dialog = open_dialog("dockwps:here.lists")
    given = {
        "layers": [wells().id(), os.path.join(task["examples"], "places.geojson")],
        "grids": [add(QgsRasterLayer(HILL)).id(), HILL],
    }
    # QGIS cannot fill a list of files from a script.
    paths = [os.path.join(task["examples"], name) for name in ("lakes.xml", "folds.xml")]
    dialog.setParameters(given)
    seen, _ = run("here.lists", {**dialog_values(dialog), "files": paths})
    return seen["errors"] or seen["results"]["out"]


@scenario
def large():
    def peak():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    def send(mebibytes):
        with open(path_of("large"), "wb") as file:
            file.truncate(mebibytes * 2**20)
        return run("here.file", {"in": path_of("large"), "out": path_of("returned.dat")})[0]["errors"]

    before = peak()
    errors = send(120)
    return {
        "errors": errors,
        "growth": peak() - before,
        "size": os.path.getsize(path_of("returned.dat")),
        "over": send(200),
    }


@scenario
def endings():
    return {"cancelled": run("here.slow", {}, cancel_on="still here")[0], "failed": run("here.failing", {})[0]}


@scenario
def options():
    from dockwps.options import ServerDialog
    from dockwps.servers import Server

    page = plugin.options.createWidget(None)
    dialog = ServerDialog(page, Server("Here", "example.org"), ["here"])
    dialog.accept()
    problems = [dialog.problem.text()]
    dialog.name.setText("other")
    dialog.accept()
    problems.append(dialog.problem.text())
    page.rows.setCurrentRow(1)
    page.remove()
    page.apply()
    seen = {"problems": problems, "status": page.status.text().strip()}
    plugin.unload()
    return {**seen, "is_unloaded": registry.providerById("dockwps") is None}
