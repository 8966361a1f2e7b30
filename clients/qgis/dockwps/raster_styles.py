"""Applies an SLD's RasterSymbolizer, which QGIS 3.22 cannot import."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

from qgis.core import QgsColorRampShader, QgsRasterLayer, QgsRasterShader, QgsSingleBandPseudoColorRenderer
from qgis.PyQt.QtGui import QColor

from . import text

Item = QgsColorRampShader.ColorRampItem
Kind = QgsColorRampShader.Type


def colour_of(name: str | None, opacity: str = "1") -> QColor:
    colour = QColor((name or "").strip())
    if not colour.isValid():
        raise ValueError(f"{name} is not a colour.")
    colour.setAlphaF(min(max(float(opacity), 0), 1))
    return colour


def just_below(limit: float) -> float:
    """In SLD an interval ends before its limit, and in QGIS it includes it."""
    return limit - max(abs(limit), 1000) * 1e-9 if math.isfinite(limit) else limit


def read_colour_map(colour_map: Element) -> tuple[QgsColorRampShader.Type, list[QgsColorRampShader.ColorRampItem]]:
    kinds = {"ramp": Kind.Interpolated, "intervals": Kind.Discrete, "values": Kind.Exact}
    kind = kinds[colour_map.get("type", "ramp")]
    items = []
    for entry in colour_map.iter("ColorMapEntry"):
        value, sign = float(entry.attrib["quantity"]), "below " if kind == Kind.Discrete else ""
        colour = colour_of(entry.get("color"), entry.get("opacity", "1"))
        items.append(
            Item(just_below(value) if sign else value, colour, text.label(entry.get("label") or f"{sign}{value:g}"))
        )
    return kind, items


def apply_raster_style(layer: QgsRasterLayer, root: Element) -> None:
    symbolizer = root.find(".//RasterSymbolizer")
    if symbolizer is None:
        raise ValueError("It has no RasterSymbolizer.")
    colour_map = symbolizer.find("ColorMap")
    if colour_map is None:
        raise ValueError("It has no ColorMap.")
    band = int(symbolizer.findtext(".//GrayChannel/SourceChannelName", "1"))
    if not 1 <= band <= layer.bandCount():
        raise ValueError(f"The raster has no band {band}.")
    kind, items = read_colour_map(colour_map)
    items.sort(key=lambda item: item.value)
    values = [item.value for item in items if math.isfinite(item.value)]
    if not values:
        raise ValueError("Its ColorMap is empty.")
    ramp = QgsColorRampShader(values[0], values[-1], None, kind)
    ramp.setColorRampItemList(items)
    shader = QgsRasterShader(values[0], values[-1])
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(values[0])
    renderer.setClassificationMax(values[-1])
    renderer.setOpacity(float(symbolizer.findtext("Opacity", "1")))
    layer.setRenderer(renderer)
