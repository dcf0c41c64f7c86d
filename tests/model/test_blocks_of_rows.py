"""A table that is worked through in blocks, on threads, gives what one block does."""

import numpy as np
import pytest
from helpers import study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

import depmt
from depmt.core import threads
from depmt.core.arrays import count_values, row_means, varying, zeroed
from depmt.model import regression
from depmt.preprocess.normalization import medians, sample_levels


@pytest.mark.parametrize("missing", [0, 0.2])
def test_blocks_and_threads_change_no_result(missing, monkeypatch):
    table, sheet = study(m=900, factors=2, changed=60, missing=missing)

    def run():
        return depmt.analyze(table, sheet, group="group", contrast=("A", "B")).table

    whole = run()
    monkeypatch.setattr(threads, "_BLOCK_SIZE", 1000)
    monkeypatch.setattr(regression, "TILE_SIZE", 2**10)
    with threadpool_limits(2):
        assert_frame_equal(run(), whole, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("n", [1, 2, 7, 30])
@pytest.mark.parametrize("missing", [0, 0.6])
def test_summaries_agree_with_numpy(n, missing):
    rng = np.random.default_rng(n)
    values = (rng.random((200, n)) < 0.05) * rng.normal(size=(200, n)) - 1
    values[rng.random(values.shape) < missing] = np.nan
    assert_array_equal(zeroed(values.T), np.nan_to_num(values.T))
    assert_array_equal(count_values(values), np.isfinite(values).sum(axis=1))
    assert_allclose(row_means(values), np.nan_to_num(np.nanmean(values, axis=1)))
    assert_array_equal(varying(values), np.nanmax(values, axis=1) > np.nanmin(values, axis=1))
    values += rng.normal(size=values.shape) + rng.normal(size=n)
    for axis in (0, 1):
        assert_array_equal(medians(values, axis), np.nanmedian(values, axis))
    rows, levels = values[np.isfinite(values).sum(axis=1) > 1], np.zeros(n)
    for _ in range(3 * (n > 1)):
        levels = np.nanmedian(rows - np.nanmean(rows - levels, axis=1, keepdims=True), axis=0)
    assert_allclose(sample_levels(values), levels - np.median(levels), atol=1e-12)
