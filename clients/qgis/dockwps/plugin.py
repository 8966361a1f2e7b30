"""What QGIS calls when it loads and unloads the plugin."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.gui import QgisInterface

from .options import OptionsFactory
from .provider import Provider


class Plugin:
    def __init__(self, iface: QgisInterface | None) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.options: OptionsFactory | None = None

    def initProcessing(self) -> None:
        """qgis_process calls only this."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self.iface and self.provider:
            self.options = OptionsFactory(self.provider)
            self.iface.registerOptionsWidgetFactory(self.options)

    def unload(self) -> None:
        if self.iface and self.options:
            self.iface.unregisterOptionsWidgetFactory(self.options)
        if self.provider:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.options = None
