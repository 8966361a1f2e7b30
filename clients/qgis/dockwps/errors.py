"""The errors that end a run."""

from __future__ import annotations

# QGIS's type stubs lack its exceptions.
from qgis.core import QgsCsException, QgsProcessingException  # type: ignore[attr-defined]

from . import text

__all__ = ["MALFORMED", "Cancelled", "QgsCsException", "QgsProcessingException", "RequestError"]

# What using JSON of the wrong shape raises.
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


class Cancelled(Exception):
    pass


class RequestError(QgsProcessingException):  # type: ignore[misc]
    """`status` is 0 if no whole answer came."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(text.plain(message))
        self.status = status
