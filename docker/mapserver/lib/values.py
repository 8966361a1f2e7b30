"""The values of a band or a property."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

MOST_CATEGORIES = 12


@dataclass
class Values:
    low: float | None = None
    high: float | None = None
    # None once there are too many.
    distinct: set[Any] | None = field(default_factory=set)

    def widen(self, low: float, high: float) -> None:
        self.low = low if self.low is None else min(self.low, low)
        self.high = high if self.high is None else max(self.high, high)

    def add(self, values: Iterable[Any]) -> None:
        if self.distinct is None:
            return
        self.distinct.update(values)
        if len(self.distinct) > MOST_CATEGORIES:
            self.distinct = None

    def range(self) -> list[float] | None:
        return None if self.low is None or self.high is None else [self.low, self.high]


def text_of(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.replace("\0", "").encode(errors="replace").decode()
