"""The cache of slow steps. It lives on the object that its entries depend on."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias, TypeVar, cast

_T = TypeVar("_T")
Cache: TypeAlias = dict[Hashable, Any]


def cached(cache: Cache, key: Hashable, compute: Callable[[], _T]) -> _T:
    """Return the entry with this key, which is computed if it is not there."""
    if key not in cache:
        cache[key] = compute()
    return cast(_T, cache[key])


class Cached:
    """A dataclass with a cache in its field `memory`."""

    memory: Cache

    def remembered(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Compute something small and slow once, however many methods ask for it."""
        return cached(self.memory, key, compute)
