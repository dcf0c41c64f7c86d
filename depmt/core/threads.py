"""Shares many small pieces of array work among threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Lock
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
# Beyond this, the threads wait for the interpreter's lock.
_MOST_THREADS = 4
# The limit on BLAS holds for the whole process, so only one caller at a time may set it.
_LIMITING = Lock()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def in_threads(function: Callable[[_Item], _Answer], items: Iterable[_Item]) -> list[_Answer]:
    """Map in order, on the threads that BLAS would use, which gains little on small products.

    So OMP_NUM_THREADS=1 means one thread, and so does a worker process of an audit.
    """
    count = min(_MOST_THREADS, max((one["num_threads"] for one in _blas().info()), default=1))
    if count == 1 or not _LIMITING.acquire(blocking=False):
        return list(map(function, items))
    try:
        with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
            return list(pool.map(function, items))
    finally:
        _LIMITING.release()
