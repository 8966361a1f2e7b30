cwlVersion: v1.2
$namespaces:
  s: https://schema.org/
  dockwps: "urn:dockwps:"
s:softwareVersion: 1.0.0
s:keywords: [GDAL, raster, STAC, Earth observation]
dockwps:examples:
  lake:
    scene: { file: examples/lake-scene }

$graph:
  - class: Workflow
    id: water-index
    label: Find open water
    doc: >-
      Computes the normalised difference water index (NDWI) of a satellite scene: (green - near infrared) /
      (green + near infrared). Open water is usually above 0.
    inputs:
      scene:
        type: Directory
        label: Scene
        doc: One STAC Item, with both bands on the same grid, in GeoTIFF or JPEG 2000.
      green:
        type: string
        default: green
        label: Green band
        doc: The key of its asset, or the name or common name of the band.
      nir:
        type: string
        default: nir
        label: Near-infrared band
        doc: The key of its asset, or the name or common name of the band.
    outputs:
      ndwi:
        type: Directory
        label: Water index
        doc: A STAC catalogue with one Item, whose asset is a GeoTIFF of values from -1 to 1.
        outputSource: index/catalog
    steps:
      bands:
        label: Read the bands
        run: "#read-bands"
        in: { scene: scene, green: green, nir: nir }
        out: [reflectances, item]
      index:
        label: Compute the index
        run: "#compute-index"
        in: { reflectances: bands/reflectances, item: bands/item }
        out: [catalog]

  - class: CommandLineTool
    id: read-bands
    label: Read the bands
    doc: Finds two bands of a STAC Item, and applies their scale, offset and nodata value.
    requirements:
      DockerRequirement: { dockerPull: "dockwps/gdal:latest" }
      NetworkAccess: { networkAccess: false }
    inputs:
      scene: { type: Directory, inputBinding: { position: 1 } }
      green: { type: string, inputBinding: { position: 2 } }
      nir: { type: string, inputBinding: { position: 3 } }
    outputs:
      reflectances: { type: File, outputBinding: { glob: reflectances.tif } }
      item: { type: File, outputBinding: { glob: item.json } }
    baseCommand:
      - python3
      - -c
      - |
        import json
        import sys
        from pathlib import Path
        from typing import Any, Iterator, NamedTuple
        from urllib.parse import unquote

        import numpy as np
        from osgeo import gdal

        Json = dict[str, Any]
        ROWS = 512
        # Other drivers read formats that can refer to further files.
        DRIVERS = ["GTiff", "JP2OpenJPEG"]


        class Band(NamedTuple):
            key: str
            number: int
            dataset: gdal.Dataset
            facts: Json


        def linked(document: Path, href: str) -> Path:
            for path in (document.parent / href, document.parent / unquote(href)):
                if path.is_file():
                    return path.resolve()
            sys.exit(f"The scene's folder has no file {href}.")


        def items_under(path: Path, seen: set[Path]) -> Iterator[tuple[Path, Json]]:
            if path in seen:
                return
            seen.add(path)
            document = json.loads(path.read_bytes())
            if document.get("type") == "Feature":
                yield path, document
                return
            for link in document.get("links", []):
                if link.get("rel") in ("item", "child"):
                    yield from items_under(linked(path, link["href"]), seen)


        def facts_of(asset: Json) -> list[Json]:
            """What STAC 1.0 or 1.1 says of each band of an asset, by names without a prefix."""
            lists = [asset.get(key) or [] for key in ("eo:bands", "raster:bands", "bands")]
            return [
                {
                    key.removeprefix("eo:").removeprefix("raster:"): value
                    for part in [asset, *(each[index] for each in lists if index < len(each))]
                    for key, value in part.items()
                    if value is not None
                }
                for index in range(max(1, *map(len, lists)))
            ]


        def find_band(path: Path, item: Json, name: str) -> Band:
            assets = {key: facts_of(asset) for key, asset in item.get("assets", {}).items()}
            # The bands of a picture for the eye are no measurements.
            named = [
                (key, index)
                for key, bands in assets.items()
                for index, facts in enumerate(bands)
                if name in (facts.get("name"), facts.get("common_name"))
                and not {"visual", "overview", "thumbnail"} & set(facts.get("roles", []))
            ]
            if name in assets:
                named = [each for each in named if each[0] == name] or [(name, 0)]
            if not named:
                sys.exit(f"The Item has no asset or band {name!r}. Its assets are: {', '.join(assets)}.")
            if len(named) > 1:
                sys.exit(f"Several assets have the band {name!r}. Name one of: {', '.join(key for key, _ in named)}.")
            [(key, index)] = named
            try:
                file = linked(path, item["assets"][key]["href"])
                dataset = gdal.OpenEx(str(file), gdal.OF_RASTER, allowed_drivers=DRIVERS)
            except RuntimeError:
                sys.exit(f"The asset {key!r} is neither GeoTIFF nor JPEG 2000.")
            facts = assets[key][index]
            if dataset.RasterCount != len(assets[key]):
                sys.exit(f"The asset {key!r} has {dataset.RasterCount} bands, but the Item describes {len(assets[key])}.")
            if dataset.RasterCount > 1 and name not in (facts.get("name"), facts.get("common_name")):
                sys.exit(f"The asset {key!r} has several bands. Name one of them.")
            if not dataset.GetSpatialRef():
                sys.exit(f"The asset {key!r} has no CRS.")
            return Band(key, index + 1, dataset, facts)


        def reflectance(band: Band, top: int, rows: int) -> np.ndarray:
            """The Item's scale and offset hold over the file's own. NaN is no data."""
            source = band.dataset.GetRasterBand(band.number)
            window = (0, top, source.XSize, rows)
            counts = source.ReadAsArray(*window)
            missing = source.GetMaskBand().ReadAsArray(*window) == 0
            missing |= counts == float(band.facts.get("nodata", "nan"))
            scale = band.facts.get("scale", source.GetScale() or 1)
            offset = band.facts.get("offset", source.GetOffset() or 0)
            return np.where(missing, np.nan, counts.astype(float) * scale + offset)


        def is_same_grid(one: gdal.Dataset, other: gdal.Dataset) -> bool:
            return (
                (one.RasterXSize, one.RasterYSize) == (other.RasterXSize, other.RasterYSize)
                and np.allclose(one.GetGeoTransform(), other.GetGeoTransform(), rtol=1e-12, atol=1e-12)
                and bool(one.GetSpatialRef().IsSame(other.GetSpatialRef()))
            )


        def main(scene: str, *names: str) -> None:
            gdal.UseExceptions()
            items = list(items_under(linked(Path(scene, "catalog.json"), "catalog.json"), set()))
            if len(items) != 1:
                sys.exit(f"The scene must have one STAC Item, but has {len(items)}.")
            [(path, item)] = items
            green, nir = (find_band(path, item, name) for name in names)
            if (green.key, green.number) == (nir.key, nir.number):
                sys.exit("The green and the near-infrared band are the same.")
            if not is_same_grid(green.dataset, nir.dataset):
                sys.exit(f"The assets {green.key!r} and {nir.key!r} are not on the same grid.")

            width, height = green.dataset.RasterXSize, green.dataset.RasterYSize
            options = ["COMPRESS=DEFLATE", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
            target = gdal.GetDriverByName("GTiff").Create("reflectances.tif", width, height, 2, gdal.GDT_Float32, options)
            target.SetGeoTransform(green.dataset.GetGeoTransform())
            target.SetSpatialRef(green.dataset.GetSpatialRef())
            for number, band in enumerate((green, nir), 1):
                target.GetRasterBand(number).SetNoDataValue(np.nan)
                for top in range(0, height, ROWS):
                    target.GetRasterBand(number).WriteArray(reflectance(band, top, min(ROWS, height - top)), 0, top)
            target.FlushCache()
            Path("item.json").write_text(json.dumps(item))


        main(*sys.argv[1:])

  - class: CommandLineTool
    id: compute-index
    label: Compute the index
    doc: Writes the normalised difference of two bands as a STAC catalogue.
    requirements:
      DockerRequirement: { dockerPull: "dockwps/gdal:latest" }
      NetworkAccess: { networkAccess: false }
    inputs:
      reflectances: { type: File, inputBinding: { position: 1 } }
      item: { type: File, inputBinding: { position: 2 } }
    outputs:
      catalog: { type: Directory, outputBinding: { glob: . } }
    baseCommand:
      - python3
      - -c
      - |
        import json
        import sys
        from pathlib import Path
        from typing import Any

        import numpy as np
        from osgeo import gdal, ogr

        Json = dict[str, Any]
        ROWS = 512
        TIMES = ("datetime", "start_datetime", "end_datetime")


        def write_index(source: gdal.Dataset, path: str) -> None:
            width, height = source.RasterXSize, source.RasterYSize
            options = ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"]
            target = gdal.GetDriverByName("GTiff").Create(path, width, height, 1, gdal.GDT_Float32, options)
            target.SetGeoTransform(source.GetGeoTransform())
            target.SetSpatialRef(source.GetSpatialRef())
            band = target.GetRasterBand(1)
            band.SetNoDataValue(np.nan)
            for top in range(0, height, ROWS):
                # Over dark water a corrected reflectance can be just below 0, which would take the index beyond 1.
                green, nir = np.maximum(source.ReadAsArray(0, top, width, min(ROWS, height - top)), 0)
                with np.errstate(invalid="ignore"):
                    band.WriteArray((green - nir) / (green + nir), 0, top)
            target.BuildOverviews("AVERAGE", [2**n for n in range(1, 12) if max(width, height) >> n >= ROWS])
            target.FlushCache()


        def item_for(scene: Json, source: gdal.Dataset) -> Json:
            properties = {key: value for key, value in scene.get("properties", {}).items() if key in TIMES}
            if not properties.get("datetime") and not all(properties.get(key) for key in TIMES[1:]):
                sys.exit("The scene's Item has no datetime.")
            geometry = scene.get("geometry") or gdal.Info(source, format="json")["wgs84Extent"]
            west, east, south, north = ogr.CreateGeometryFromJson(json.dumps(geometry)).GetEnvelope()
            asset = {
                "href": "./ndwi.tif",
                "type": "image/tiff; application=geotiff",
                "title": "Normalised difference water index",
                "roles": ["data"],
                "raster:bands": [{"data_type": "float32", "nodata": "nan"}],
            }
            return {
                "type": "Feature",
                "stac_version": "1.0.0",
                "stac_extensions": ["https://stac-extensions.github.io/raster/v1.1.0/schema.json"],
                "id": f"{scene.get('id', 'scene')}-ndwi",
                "geometry": geometry,
                "bbox": scene.get("bbox") or [west, south, east, north],
                "properties": {"datetime": None, **properties},
                "links": [{"rel": rel, "href": "../catalog.json", "type": "application/json"} for rel in ("root", "parent")],
                "assets": {"ndwi": asset},
            }


        def main(reflectances: str, scene: str) -> None:
            gdal.UseExceptions()
            source = gdal.OpenEx(reflectances, gdal.OF_RASTER, allowed_drivers=["GTiff"])
            item = item_for(json.loads(Path(scene).read_bytes()), source)
            catalog = {
                "type": "Catalog",
                "stac_version": "1.0.0",
                "id": "water-index",
                "description": "The water index of one scene.",
                "links": [
                    {"rel": "root", "href": "./catalog.json", "type": "application/json"},
                    {"rel": "item", "href": "./ndwi/ndwi.json", "type": "application/geo+json"},
                ],
            }
            Path("ndwi").mkdir()
            write_index(source, "ndwi/ndwi.tif")
            Path("ndwi/ndwi.json").write_text(json.dumps(item, indent=2))
            Path("catalog.json").write_text(json.dumps(catalog, indent=2))


        main(*sys.argv[1:])
