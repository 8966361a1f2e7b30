"""What every kind of input does."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterString

from .description import Parameter
from .run import Run


class Input(ABC):
    def __init__(self, parameter: Parameter) -> None:
        self.parameter = parameter
        self.name = parameter.name
        self.label = parameter.label
        self.is_optional = parameter.is_optional

    @abstractmethod
    def define(self) -> QgsProcessingParameterDefinition:
        """The parameter that QGIS shows."""

    @abstractmethod
    def read(self, run: Run, given: Any) -> list[Any]:
        """The values to send, each as JSON or as an Upload."""

    def values(self, run: Run) -> list[Any]:
        """For a blank field there are none, and the server applies its default."""
        given = run.value(self.name)
        return [] if given is None else self.read(run, given)

    def define_lines(self, default: str | None = None) -> QgsProcessingParameterString:
        """For a list that QGIS has no parameter for."""
        return QgsProcessingParameterString(
            self.name, f"{self.label} (one on each line)", default, True, self.is_optional
        )


def lines_of(given: Any) -> list[Any]:
    """Scripts give a list, and so does qgis_process for an option that is repeated."""
    return given if isinstance(given, list) else [line for line in str(given).splitlines() if line.strip()]
