"""The processes of dockwps servers as Processing algorithms."""

from __future__ import annotations

from qgis.gui import QgisInterface

from .plugin import Plugin


def classFactory(iface: QgisInterface | None) -> Plugin:
    return Plugin(iface)
