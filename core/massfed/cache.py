"""A least-recently-used cache that the caller fills, unlike `functools.lru_cache`."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class LruCache(Generic[K, V]):
    """A mapping that forgets its least recently used entry once it holds more than `capacity`.

    `on_remove` gets each value that is forgotten or removed, to free what it holds. Threads may
    share a cache.

    >>> cache = LruCache(2, on_remove=print)
    >>> cache.put("a", 1); cache.put("b", 2)
    >>> cache.get("a")
    1
    >>> cache.put("c", 3)
    2
    """

    def __init__(self, capacity: int, on_remove: Callable[[V], object] | None = None) -> None:
        self._capacity = capacity
        self._on_remove = on_remove
        self._entries: OrderedDict[K, V] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: K) -> V | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def put(self, key: K, value: V) -> None:
        with self._lock:
            self._entries[key] = value
            self._entries.move_to_end(key)
            is_over = len(self._entries) > self._capacity
            oldest = self._entries.popitem(last=False)[1] if is_over else None
        self._release(oldest)

    def remove(self, key: K) -> None:
        with self._lock:
            value = self._entries.pop(key, None)
        self._release(value)

    def clear(self) -> None:
        for key in list(self._entries):
            self.remove(key)

    def _release(self, value: V | None) -> None:
        if value is not None and self._on_remove:
            self._on_remove(value)
