"""A cache whose entries go when it is full or when they are old, the oldest first."""

import time
from collections import OrderedDict
from typing import Generic, TypeVar

V = TypeVar("V")


class ExpiringCache(Generic[V]):
    """An old entry is no longer found, and its memory is freed at the next `put`."""

    def __init__(self, most: int, seconds: float) -> None:
        self._most, self._seconds = most, seconds
        self._entries: OrderedDict[object, tuple[float, V]] = OrderedDict()

    def get(self, key: object) -> V | None:
        entry = self._entries.get(key)
        return entry[1] if entry and entry[0] >= time.monotonic() else None

    def put(self, key: object, value: V) -> V:
        now, entries = time.monotonic(), self._entries
        while entries and (len(entries) >= self._most or next(iter(entries.values()))[0] < now):
            entries.popitem(last=False)
        entries[key] = now + self._seconds, value
        return value
