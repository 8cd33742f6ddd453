"""What the last drawing worked out. Most changes to the maps leave most of it as it was."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

_Value = TypeVar("_Value")


class Memo:
    def __init__(self) -> None:
        self._last: list[tuple[object, object, Any]] = []
        self._now: list[tuple[object, object, Any]] = []

    def turn(self) -> None:
        """Begin a drawing, and forget what the last one did not use."""
        self._last, self._now = self._now, []

    def get(self, work: Callable[[], _Value], key: object, parts: Mapping[Any, object]) -> _Value:
        """`key` is compared by value, and `parts` by identity."""
        key = key, [(name, id(part)) for name, part in parts.items()]
        found = [value for old, _, value in self._last if old == key] or [work()]
        self._now.append((key, parts, found[0]))  # which keeps the ids from being used again
        return cast("_Value", found[0])
