"""Puts the processes of all servers into the Processing toolbox."""

from __future__ import annotations

import os

from qgis.core import Qgis, QgsMessageLog, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import text
from .algorithm import ProcessAlgorithm
from .catalogue import describe_processes
from .description import read_process
from .errors import MALFORMED, QgsProcessingException
from .servers import Server, load_servers


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.problems: list[str] = []

    def id(self) -> str:
        return "dockwps"

    def name(self) -> str:
        return "dockwps"

    def svgIconPath(self) -> str:
        return os.path.join(os.path.dirname(__file__), "icon.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def warningMessage(self) -> str:
        return "\n".join(self.problems)

    def loadAlgorithms(self) -> None:
        self.problems = []
        for server in load_servers():
            try:
                self.load_server(server)
            except (QgsProcessingException, *MALFORMED) as error:
                self.report(f"The processes of {server.name} could not be listed. {error}")

    def load_server(self, server: Server) -> None:
        problem = server.problem()
        if problem:
            raise QgsProcessingException(problem)
        for identifier, describe in describe_processes(server):
            try:
                algorithm = ProcessAlgorithm(server, read_process(identifier, describe()))
                # Tried here, since an error inside addAlgorithm would not reach us.
                algorithm.createInstance().initAlgorithm()
                self.addAlgorithm(algorithm)
            except (QgsProcessingException, *MALFORMED) as error:
                self.report(f"The description of {identifier} on {server.name} cannot be used. {error}")

    def report(self, problem: str) -> None:
        self.problems.append(text.plain(problem))
        QgsMessageLog.logMessage(self.problems[-1], "dockwps", Qgis.MessageLevel.Warning)
