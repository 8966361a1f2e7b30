"""What every kind of output does."""

from __future__ import annotations

import contextlib
import os
import shutil
from abc import ABC, abstractmethod
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from . import text
from .description import Format, Parameter
from .job import Job
from .run import Run
from .values import is_null


class Output(ABC):
    def __init__(self, parameter: Parameter) -> None:
        self.parameter = parameter
        self.name = parameter.name
        self.label = parameter.label

    @abstractmethod
    def add_to(self, algorithm: QgsProcessingAlgorithm, is_optional: bool) -> None:
        """Declares it to QGIS."""

    @abstractmethod
    def store(self, run: Run, job: Job, result: Any) -> Any:
        """Turns its member of the results document into what the algorithm returns."""

    def is_wanted(self, run: Run) -> bool:
        return True

    def request(self, run: Run) -> dict[str, Any]:
        return {"transmissionMode": "value"}


class DataOutput(Output):
    """One for which the user chooses a destination."""

    def __init__(self, parameter: Parameter, format: Format, is_default: bool = True) -> None:
        super().__init__(parameter)
        self.format = format
        self.is_default = is_default

    @abstractmethod
    def define(self, is_optional: bool) -> QgsProcessingDestinationParameter:
        """The parameter that QGIS shows."""

    def add_to(self, algorithm: QgsProcessingAlgorithm, is_optional: bool) -> None:
        definition = self.define(is_optional)
        definition.setCreateByDefault(self.is_default)
        definition.setHelp(text.plain(self.parameter.description))
        algorithm.addParameter(definition)

    def destination(self, run: Run) -> str:
        """As it was given. QGIS's own functions would also mark it for loading, though it may never be produced."""
        value = run.parameters.get(self.name)
        value = value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value
        value = value.value(run.context.expressionContext())[0] if isinstance(value, QgsProperty) else value
        return "" if is_null(value) else str(value)

    def is_wanted(self, run: Run) -> bool:
        return bool(self.destination(run))

    def format_for(self, run: Run) -> Format:
        return self.format

    def request(self, run: Run) -> dict[str, Any]:
        format = self.format_for(run)
        return {"transmissionMode": "reference", "format": {"mediaType": format.media_type, "schema": format.schema}}


def starts_with(path: str, *signatures: bytes) -> bool:
    """GDAL goes by a file's content, and some formats make it read other files and URLs."""
    with open(path, "rb") as file:
        return file.read(64).lstrip().startswith(signatures)


def place(source: str, target: str, stale: tuple[str, ...] = ()) -> None:
    """`stale` are the suffixes of files that belong to an earlier file of that name."""
    os.makedirs(os.path.dirname(os.path.abspath(target)), exist_ok=True)
    if os.path.isdir(target):
        raise IsADirectoryError(f"{target} is a folder.")
    for suffix in stale:
        with contextlib.suppress(FileNotFoundError):
            os.remove(target + suffix)
    shutil.move(source, target)
