"""A store of computed arrays, bounded in bytes and safe across threads."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")


class Cache:
    """Values must have `nbytes`. The least recently used are dropped first."""

    def __init__(self, capacity: int) -> None:
        self._values: LRUCache = LRUCache(capacity, lambda value: value.nbytes)
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Any) -> None:
        with self._lock:
            if value.nbytes <= self._values.maxsize:
                self._values[key] = value

    def get_or(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        value = self.get(key)
        if value is None:
            self.put(key, value := compute())
        return value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
