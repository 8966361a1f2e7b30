"""Usage: wms_in_owslib.py URL WEST SOUTH EAST NORTH. Prints what OWSLib gets of a WMS's first layer, as JSON."""

import base64
import json
import sys

from owslib.wms import WebMapService

url, view = sys.argv[1], tuple(map(float, sys.argv[2:]))
results = []
for version in ("1.1.1", "1.3.0"):
    service = WebMapService(url, version=version)
    name, layer = next(iter(service.contents.items()))
    mercator = next(box[:4] for box in WebMapService(url, version="1.3.0")[name].crs_list if box[4] == "EPSG:3857")
    pictures = [
        service.getmap(layers=[name], srs=crs, bbox=box, size=(100, 100), format="image/png", transparent=True).read()
        for crs, box in (("EPSG:4326", view), ("EPSG:3857", mercator))
    ]
    info = service.getfeatureinfo(
        layers=[name],
        srs="EPSG:4326",
        bbox=view,
        size=(100, 100),
        format="image/png",
        xy=(70, 40),
        info_format="application/json",
    )
    results.append(
        {
            "extent": layer.boundingBoxWGS84,
            "legend": layer.styles["default"]["legend"],
            "pictures": [base64.b64encode(each).decode() for each in pictures],
            "info": json.loads(info.read())["features"][0]["properties"],
        }
    )
print(json.dumps(results))
