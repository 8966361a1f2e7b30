"""Reads a process's description, as the OGC API gives it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from . import text

GEOPACKAGE = "application/geopackage+sqlite3"
GEOJSON = "application/geo+json"
GEOTIFF = "image/tiff"
CSV = "text/csv"
ZIP = "application/zip"

FILE_SUFFIX = "_file"


def essence(media_type: str) -> str:
    bare = media_type.split(";")[0].strip().lower()
    return {"image/geotiff": GEOTIFF, "application/vnd.geo+json": GEOJSON}.get(bare, bare)


@dataclass
class Format:
    media_type: str
    schema: str | None
    extension: str


@dataclass
class Parameter:
    """An input or an output. `name` and `label` are safe to give to QGIS."""

    identifier: str
    name: str
    label: str
    description: str
    type: str
    schema: dict[str, Any]
    formats: list[Format]
    defaults: list[Any]
    crs: list[str]
    is_optional: bool
    is_list: bool
    is_secret: bool
    style: str | None

    def offer(self, media_type: str) -> Format | None:
        return next((each for each in self.formats if essence(each.media_type) == media_type), None)

    def leads_with(self, media_type: str) -> bool:
        return bool(self.formats) and essence(self.formats[0].media_type) == media_type


@dataclass
class Process:
    identifier: str
    label: str
    description: str
    keywords: list[str]
    unavailable: str | None
    inputs: list[Parameter]
    outputs: list[Parameter]


def read_process(identifier: str, document: dict[str, Any]) -> Process:
    inputs = [read_parameter(*entry) for entry in document.get("inputs", {}).items()]
    outputs = [read_parameter(*entry) for entry in document.get("outputs", {}).items()]
    tell_apart(inputs, outputs)
    return Process(
        identifier=identifier,
        label=text.label(document.get("title") or identifier),
        description=str(document.get("description") or ""),
        keywords=[text.label(word) for word in document.get("keywords", [])],
        unavailable=document.get("unavailable"),
        inputs=inputs,
        outputs=outputs,
    )


def tell_apart(inputs: list[Parameter], outputs: list[Parameter]) -> None:
    """In QGIS, inputs and outputs share their names, and case does not count. An output may need a second name."""
    taken: set[str] = set()
    for parameters, suffix, endings in [(inputs, "_input", [""]), (outputs, "_output", ["", FILE_SUFFIX])]:
        for parameter in parameters:
            while any(parameter.name.lower() + ending in taken for ending in endings):
                parameter.name += suffix
            taken.update(parameter.name.lower() + ending for ending in endings)


def read_format(document: dict[str, Any]) -> Format:
    extension = str(document.get("extension", "")).lower()
    is_safe = re.fullmatch(r"[a-z0-9_]{1,20}(\.[a-z0-9_]{1,20})?", extension)
    return Format(str(document["mediaType"]), document.get("schema"), extension if is_safe else "dat")


def read_parameter(identifier: str, document: dict[str, Any]) -> Parameter:
    own = document.get("x-dockwps")
    if not own:
        raise ValueError(f"{identifier} is not described as dockwps does it.")
    schema = dict(document["schema"])
    unit = f" ({own['uom']})" if own.get("uom") else ""
    defaults = list(own.get("defaults") or ([schema["default"]] if "default" in schema else []))
    formats = [read_format(each) for each in own.get("formats", [])]
    return Parameter(
        identifier=identifier,
        name=text.name(identifier),
        label=text.label(f"{document.get('title') or identifier}{unit}"),
        description=str(document.get("description") or ""),
        type=str(own["type"]),
        schema=schema,
        # A map service is a picture of the data, not the data.
        formats=[each for each in formats if essence(each.media_type) != "application/wms"],
        defaults=defaults,
        crs=[str(uri) for uri in own.get("crs", [])],
        is_optional=document.get("minOccurs") == 0 and not defaults,
        is_list=document.get("maxOccurs", 1) != 1,
        is_secret=bool(own.get("secret")),
        style=str(own["style"]) if own.get("style") else None,
    )
