"""The adjusted effect's standard error, interval and p-value."""

import numpy as np
import pytest
from helpers import fit_groups, study
from scipy import stats

import depmt

NAMES = [f"adjusted_{name}" for name in ("standard_error", "ci_low", "ci_high", "p_value")]


def planted(seed=0, **options):
    table, sheet = study(seed, m=1500, n=24, factors=3, **options)
    truth = np.random.default_rng(seed + 1).normal(0, 0.6, 1500) * (np.arange(1500) < 150)
    return table + np.outer(truth, sheet["group"] == "A"), sheet, truth


@pytest.mark.parametrize(
    ("missing", "fitting", "testing"),
    [
        (0, {}, {}),
        (0.15, {}, {}),
        (0, {"pair": "patient"}, {}),
        (0, {"variance": "by-sample"}, {"method": "mrd-gbs"}),
        (0, {}, {"method": "deconfounded"}),
        (0, {}, {"method": "mrd-gbs", "k": 0}),
        (0, {}, {"method": "mrd-gbs", "blocks": np.arange(1500) // 5}),
    ],
)
def test_the_interval_covers_and_agrees_with_the_call(missing, fitting, testing):
    table, sheet, truth = planted(missing=missing)
    found = depmt.discover(fit_groups(table, sheet, **fitting), **testing).table
    low, high, p = (found[name] for name in NAMES[1:])
    assert list(found)[-4:] == NAMES
    assert np.allclose(p, 2 * stats.norm.sf(found["statistic"].abs()))
    assert np.allclose((low + high) / 2, found["adjusted_effect"])
    clear = (p - 0.05).abs() > 0.001
    assert ((low > 0) | (high < 0))[clear].equals((p < 0.05)[clear])
    assert (p[found["rejected"]] < 0.05).all()
    if testing.keys() <= {"method"}:  # otherwise the factors move all the intervals together
        assert 0.93 < np.mean((low < truth) & (truth < high)) < 0.975
        assert (found[NAMES[0]] / found["standard_error"]).median() < 1


def test_the_interval_with_a_reference_agrees_with_the_call(monkeypatch):
    monkeypatch.setattr("depmt.methods.longer_list.LEAD", -600)  # the adjusted list, however short
    table, sheet = study(m=600, n=70, factors=3, changed=60, shift=5)
    reference = depmt.learn_reference(table.iloc[:, 20:], sheet[20:], "group")
    found = depmt.discover(fit_groups(table.iloc[:, :20], sheet[:20]), reference=reference).table
    clear = (found[NAMES[3]] - 0.05).abs() > 0.002
    beyond = (found[NAMES[1]] > 0) | (found[NAMES[2]] < 0)
    assert clear.sum() > 550
    assert beyond[clear].equals((found[NAMES[3]] < 0.05)[clear])


@pytest.mark.parametrize("m", [50, 300])
def test_they_are_empty_with_the_marginal_list(m):
    result = depmt.discover(fit_groups(*study(m=m, changed=20)))
    assert result.method.startswith("bh")
    assert result.table[NAMES].isna().all(axis=None)
