"""Shares many small pieces of array work among threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

import numpy as np

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
# Beyond this, the threads wait for the interpreter's lock.
_MOST_THREADS = 4
# A block of so many numbers stays in the processor's cache, and fewer blocks do not repay threads.
_BLOCK_SIZE, _FEWEST_BLOCKS = 2**17, 16
# The limit on BLAS holds for the whole process, so its first holder sets it and its last lifts it.
_LIMITING = Lock()
_holders = 0
_limit: Any = None


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def by_rows(
    function: Callable[[slice], _Answer], shape: tuple[int, ...], least: int = 1
) -> list[_Answer]:
    """Map over blocks of a matrix's rows, so that no temporary is as large as the matrix.

    A block has at `least` so many rows. The blocks do not depend on the number of threads.
    """
    step = max(least, _BLOCK_SIZE // max(shape[1], 1), 1)
    blocks = [slice(start, start + step) for start in range(0, max(shape[0], 1), step)]
    return in_threads(function, blocks, _FEWEST_BLOCKS)


def stacked_by_rows(function: Callable[[slice], Any], shape: tuple[int, ...]) -> np.ndarray:
    """Join what `by_rows` returns, where that has an entry or a short row for each row."""
    return np.concatenate(by_rows(function, shape))


def in_threads(
    function: Callable[[_Item], _Answer], items: Iterable[_Item], fewest: int = 2
) -> list[_Answer]:
    """Map in order, on the threads that BLAS would use, which gains little on small products.

    So OMP_NUM_THREADS=1 means one thread, and so does a worker process of an audit. Fewer items
    than `fewest` do not repay threads.
    """
    if len(items := list(items)) < fewest:
        return list(map(function, items))
    count = min(_MOST_THREADS, max((one["num_threads"] for one in _blas().info()), default=1))
    if count == 1 or _holders:
        return list(map(function, items))
    with one_blas_thread(), ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, items))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, in a block or, as a decorator, in a function.

    BLAS splits a product among its threads, and rounds the edges of each part in another way. In
    single precision that shows in the seventh digit, so such products must run under this.
    """
    global _holders, _limit
    with _LIMITING:
        if not _holders:
            _limit = _blas().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _LIMITING:
            _holders -= 1
            if not _holders:
                _limit.restore_original_limits()
