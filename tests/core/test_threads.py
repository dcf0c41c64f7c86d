"""The limit on BLAS lasts as long as anyone holds it, and no longer."""

import pytest
from threadpoolctl import threadpool_limits

from depmt.core import threads
from depmt.core.threads import in_threads, one_blas_thread


def blas_threads(_=None):
    return {pool["num_threads"] for pool in threads._blas().info()}


def test_holders_may_leave_in_any_order():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(3):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert blas_threads() == {1}
        assert blas_threads() == {3}


def test_workers_have_one_blas_thread_each_and_an_error_lifts_the_limit():
    with threadpool_limits(3):
        assert in_threads(blas_threads, range(4)) == [{1}] * 4
        with pytest.raises(ZeroDivisionError):
            in_threads(one_blas_thread()(lambda number: 1 / number), range(4))
        assert blas_threads() == {3}
