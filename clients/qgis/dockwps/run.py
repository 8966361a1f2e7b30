"""One run of an algorithm: what QGIS has handed over, and a folder for the files on their way."""

from __future__ import annotations

import os
import tempfile
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProperty,
)

from .description import Parameter
from .errors import Cancelled, QgsProcessingException
from .servers import Server
from .values import is_null


def refusal(parameter: Parameter, reason: str) -> QgsProcessingException:
    return QgsProcessingException(f"{parameter.label}: {reason}")


@dataclass
class Run:
    server: Server
    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    folder: str

    def value(self, name: str) -> Any:
        """The value as it was given, with any expression evaluated. None stands for a blank field too."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value, is_valid = value.value(self.context.expressionContext())
            if not is_valid:
                raise QgsProcessingException(f"The expression for {name} has no value.")
        return None if is_null(value) or (isinstance(value, (str, list)) and not value) else value

    def new_path(self, name: str) -> str:
        return os.path.join(tempfile.mkdtemp(dir=self.folder), name)

    def check_cancelled(self) -> None:
        if self.feedback.isCanceled():
            raise Cancelled()
