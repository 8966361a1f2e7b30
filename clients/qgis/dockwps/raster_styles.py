"""Applies an SLD's RasterSymbolizer, which QGIS 3.22 cannot import."""

from __future__ import annotations

import math
from typing import List, Tuple
from xml.etree.ElementTree import Element

from qgis.core import QgsColorRampShader, QgsRasterLayer, QgsRasterShader, QgsSingleBandPseudoColorRenderer
from qgis.PyQt.QtGui import QColor

from . import text

Item = QgsColorRampShader.ColorRampItem
Kind = QgsColorRampShader.Type
ColourMap = Tuple[QgsColorRampShader.Type, List[QgsColorRampShader.ColorRampItem]]


def colour_of(name: str | None, opacity: str = "1") -> QColor:
    colour = QColor((name or "").strip())
    if not colour.isValid():
        raise ValueError(f"{name} is not a colour.")
    colour.setAlphaF(min(max(float(opacity), 0), 1))
    return colour


def just_below(limit: float) -> float:
    """In SLD an interval ends before its limit, and in QGIS it includes it."""
    return limit - max(abs(limit), 1000) * 1e-9


def read_entries(colour_map: Element) -> ColourMap:
    """The form of SLD 1.0."""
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


def read_colour_map(colour_map: Element) -> ColourMap:
    categorize, interpolate = colour_map.find("Categorize"), colour_map.find("Interpolate")
    if interpolate is not None:
        points = [
            (float(each.findtext("Data", "")), each.findtext("Value"))
            for each in interpolate.iter("InterpolationPoint")
        ]
        return Kind.Interpolated, [Item(value, colour_of(name), f"{value:g}") for value, name in points]
    if categorize is None:
        return read_entries(colour_map)
    limits = [float(each.text or "") for each in categorize.findall("Threshold")]
    colours = [colour_of(each.text) for each in categorize.findall("Value")]
    is_inclusive = "preceding" in categorize.attrib.values()
    words = ("up to", "above") if is_inclusive else ("below", "from")
    items = [
        Item(limit if is_inclusive else just_below(limit), colour, f"{words[0]} {limit:g}")
        for limit, colour in zip(limits, colours)
    ]
    return Kind.Discrete, [*items, Item(math.inf, colours[len(limits)], f"{words[1]} {limits[-1]:g}")]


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
