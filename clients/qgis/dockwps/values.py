"""QGIS's values as text."""

from __future__ import annotations

import json
from typing import Any

from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime, QVariant

MOMENTS = (QDate, QDateTime, QTime)


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, (QVariant, *MOMENTS)) and value.isNull())


def written(value: Any) -> str:
    if isinstance(value, MOMENTS):
        return str(value.toString(Qt.DateFormat.ISODateWithMs))
    if isinstance(value, QByteArray):
        return value.data().hex().upper()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, (bool, list, dict)):
        return json.dumps(value, ensure_ascii=False, default=lambda each: None if is_null(each) else written(each))
    return str(value)
