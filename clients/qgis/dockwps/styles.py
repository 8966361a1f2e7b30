"""Shows a result as it is now, in the style that its description names."""

from __future__ import annotations

import os
import tempfile
from xml.etree import ElementTree

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsVectorLayer,
)

from . import text
from .description import Parameter
from .errors import RequestError
from .network import Request
from .raster_styles import apply_raster_style
from .run import Run

PATIENCE_SECONDS = 10
# With these, QGIS would fetch a URL, read a file or evaluate an expression.
ACTIVE_ELEMENTS = {"OnlineResource", "Function"}


class WithoutDoctype(ElementTree.TreeBuilder):
    def doctype(self, *_: str | None) -> None:
        raise ValueError("It has a DOCTYPE.")


def read_sld(content: bytes) -> ElementTree.Element:
    """The elements come without their namespaces, which differ between the versions of SLD."""
    root = ElementTree.fromstring(content, ElementTree.XMLParser(target=WithoutDoctype()))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.tag in ACTIVE_ELEMENTS:
            raise ValueError(f"It has the element {element.tag}, which a server may not use.")
    return root


def apply_vector_style(layer: QgsVectorLayer, content: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "style.sld")
        with open(path, "wb") as file:
            file.write(content)
        message, is_loaded = layer.loadSldStyle(path)
    if not is_loaded:
        raise ValueError(message)


class Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS calls it after the run, by when Python would have dropped it.
    waiting: list[Styler] = []

    def __init__(self, content: bytes) -> None:
        super().__init__()
        self.content = content
        Styler.waiting.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        # If the result has replaced a file of the project, QGIS gives us that layer, which still has the old data.
        if layer.providerType() != "memory":
            layer.reload()
            layer.triggerRepaint()
        if not self.content:
            return
        try:
            root = read_sld(self.content)
            if isinstance(layer, QgsRasterLayer):
                apply_raster_style(layer, root)
            elif isinstance(layer, QgsVectorLayer):
                apply_vector_style(layer, self.content)
            layer.triggerRepaint()
        except (ValueError, LookupError, ElementTree.ParseError) as error:
            feedback.pushWarning(text.plain(f"The style of {layer.name()} was not applied. {error}"))
        self.content = b""


def style_when_loaded(run: Run, parameter: Parameter, destinations: list[str]) -> None:
    """The data is good without its style, so a failure is only a warning."""
    loaded = [each for each in destinations if run.context.willLoadLayerOnCompletion(each)]
    content = b""
    try:
        if parameter.style and loaded:
            content = Request(run.server, parameter.style).wait(run.feedback, PATIENCE_SECONDS)
    except RequestError as error:
        run.feedback.pushWarning(f"The style of {parameter.label} could not be fetched. {error}")
    for destination in loaded:
        run.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(Styler(content))
