"""The prior that limma fits from version 3.62 on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import depmt
from depmt.model.moderation import moderate_unequal

DESIGN = {"design": np.c_[np.ones(8), np.arange(8) >= 4], "coef": 1, "scale": "log"}


def table(missing=True):
    i, j = np.mgrid[1:301, 1:9]
    values = np.sin(i * j * j * 1.7 + j) * np.exp(np.cos(i) / 2)
    return np.where(((i * j * j + j) % 7 < i % 4) & (j % 4 != 0) & missing, np.nan, values)


@pytest.mark.filterwarnings("ignore::UserWarning")  # sines are not like a study
def test_against_limma_3_63_2():
    """The figures are from eBayes(lmFit(y, design)), whose optimiser stops at about 1e-4."""
    fit = depmt.fit(table(), moderation="limma-3.62", **DESIGN)
    assert_allclose(fit.prior_df, 7.74471016, 1e-3)
    assert_allclose(fit.table["t"][:4], [-1.19293834, 0.15826874, 1.17847071, -0.64882046], 1e-4)
    assert_allclose(depmt.fit(table(), **DESIGN).prior_df, 5.133191, 1e-6)  # legacy = TRUE
    complete = depmt.fit(table(False), moderation="limma-3.62", **DESIGN)
    assert complete.table.equals(depmt.fit(table(False), **DESIGN).table)
    with pytest.raises(depmt.InputError, match="no trend"):
        depmt.fit(table(), moderation="limma-3.62", trend=True, **DESIGN)


def test_against_its_definition():
    rng = np.random.default_rng(0)
    df = rng.integers(1, 9, 400) * 1.0
    variance = 0.3 * rng.f(df, 5)
    logs = np.log(variance) - special.digamma(df / 2) + np.log(df / 2)
    mean = np.sum(logs / special.polygamma(1, df / 2)) / np.sum(1 / special.polygamma(1, df / 2))
    grid = np.arange(3, 9, 0.005)[:, None]
    scales = np.exp(mean + special.digamma(grid / 2) - np.log(grid / 2))
    best = stats.f.logpdf(variance, df, grid, scale=scales).sum(axis=1).argmax()
    found = moderate_unequal(variance, df)
    assert_allclose(found.prior_df, grid[best], atol=0.005)
    assert_allclose(
        found.variance, (df * variance + grid[best] * scales[best]) / (df + grid[best]), 1e-3
    )
