"""The list of servers in QGIS's settings."""

from __future__ import annotations

import re
from typing import NamedTuple

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QUrl

GROUP = "dockwps/servers"


class Server(NamedTuple):
    name: str
    url: str
    authcfg: str = ""

    @property
    def api(self) -> str:
        """People paste any of the server's addresses."""
        return re.sub(r"(/ogcapi|/wps|/wps/qgis|/qgis/plugins\.xml)?/*(#.*)?$", "", self.url, count=1) + "/ogcapi"

    def problem(self) -> str | None:
        url = QUrl(self.url)
        if not re.fullmatch(r"[A-Za-z0-9_-]+", self.name):
            return f'The name "{self.name}" must consist of letters from A to Z, digits, "_" and "-".'
        if url.userInfo():
            return f"The address of {self.name} has a login. Put the token into an authentication configuration."
        if url.scheme() not in ("http", "https") or not url.host() or url.hasQuery():
            return f"The address of {self.name} must start with http:// or https://, and have no query."
        return None


def load_servers() -> list[Server]:
    settings = QgsSettings()
    settings.beginGroup(GROUP)
    return [
        Server(name, str(settings.value(f"{name}/url", "")), str(settings.value(f"{name}/authcfg", "")))
        for name in settings.childGroups()
    ]


def save_servers(servers: list[Server]) -> None:
    settings = QgsSettings()
    settings.remove(GROUP)
    for name, url, authcfg in servers:
        settings.setValue(f"{GROUP}/{name}/url", url)
        settings.setValue(f"{GROUP}/{name}/authcfg", authcfg)
    settings.sync()
