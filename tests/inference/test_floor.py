"""Rows at a floor, and the net for faults that have no remedy of their own."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.inference import floor
from depmt.inference.calibration import Calibration
from depmt.inference.references.scores import ReferenceScores

# The rows of a floor share one effect, which the fit can take for unequal loading.
pytestmark = pytest.mark.filterwarnings("ignore:Most features share an effect")


def with_floor(table, count, seed=0, noise=0.0):
    """Append rows that hold each sample's imputed minimum."""
    rng = np.random.default_rng(seed)
    values = rng.normal(2, 0.3, table.shape[1]) + rng.normal(0, noise, (count, table.shape[1]))
    return pd.concat([table, pd.DataFrame(values, columns=table.columns).rename("f{}".format)])


@pytest.mark.parametrize("method", ["auto", "mrd-gbs", "deconfounded", "bsd", "pfa", "locfdr"])
def test_the_other_rows_get_what_they_get_alone(method):
    table, sheet = study(m=400, n=16, factors=3, changed=40, shift=4)
    alone = depmt.discover(fit_groups(table, sheet), method)
    fit = fit_groups(with_floor(table, 600), sheet)
    result = depmt.discover(fit, method)
    assert_allclose(result.table["q_value"][:400], alone.table["q_value"], rtol=1e-6)
    assert_array_equal(result.rejected, np.append(alone.rejected, np.zeros(600, bool)))
    assert_allclose(result.table["bh_adjusted"], depmt.adjust(fit.table["p_value"]))
    assert result.details["at_floor"] == 600
    assert any("600 features sit at a floor" in note for note in result.notes)


def test_so_they_do_with_blocks_a_reference_or_sets():
    cohort, sheet = study(m=400, n=60, factors=3, changed=40, shift=8)
    table, reference = cohort.iloc[:, :12], depmt.learn_reference(cohort.iloc[:, 13::2])
    fits = [fit_groups(one, sheet[:12]) for one in (table, with_floor(table, 300, noise=1e-3))]
    sets = {f"set {at}": table.index[at : at + 20] for at in range(0, 400, 20)}
    runs = [
        lambda fit: depmt.discover(fit, blocks=np.arange(len(fit.table)) // 5),
        lambda fit: depmt.discover(fit, reference=reference),
        lambda fit: depmt.enrich(fit, sets),
    ]
    for run in runs:
        alone, result = (run(fit).table["q_value"] for fit in fits)
        assert alone.min() < 0.05
        assert_allclose(result[: len(alone)], alone, rtol=1e-4)


@pytest.mark.parametrize("kind", ["imputed", "centred", "counts"])
def test_a_null_table_with_a_floor_seldom_gives_a_list(kind):
    lists = 0
    for seed in range(10):
        table, sheet = study(seed, m=600, n=16, factors=3)
        rng, options = np.random.default_rng(seed), {"scale": "log"}
        if kind == "imputed":
            table = table.clip(lower=8 + rng.normal(0, 0.3, 16), axis=1)
        elif kind == "centred":
            table = table.clip(lower=8) + rng.normal(0, 0.3, 16)
            table -= table.mean()
        else:
            counts = (
                rng.poisson(2**table * rng.uniform(0.5, 2, 16)) * (np.arange(600) < 350)[:, None]
            )
            table = pd.DataFrame(
                np.log2((counts + 0.5) / counts.sum(axis=0)), columns=table.columns
            )
        result = depmt.discover(fit_groups(table, sheet, **options), alpha=0.1)
        assert result.details["at_floor"] > 50
        lists += result.rejected.any()
    assert lists <= 3


@pytest.mark.filterwarnings("ignore:Sample .* as far from its neighbours")
def test_clean_tables_have_no_floor():
    for seed in range(20):
        table, sheet = study(seed, m=400, n=[4, 6, 12, 40][seed % 4], factors=seed % 3)
        assert not floor.at_floor(model_of(fit_groups(table, sheet))).any()


@pytest.mark.parametrize("model", ["factors", "blocks", "reference"])
def test_an_adjusted_test_that_invents_lists_is_not_used(monkeypatch, model):
    cohort, sheet = study(m=600, n=60, factors=3, changed=30, shift=10)
    fit = fit_groups(cohort.iloc[:, :16], sheet[:16])
    options = {
        "factors": {},
        "blocks": {"blocks": np.arange(600) // 5},
        "reference": {"reference": cohort.iloc[:, 17::2]},
    }[model]
    assert not depmt.discover(fit, **options).warnings

    # A fault that nothing else notices: the adjusted z-scores come out twice too wide.
    if model == "reference":
        sound = ReferenceScores.deconfounded.func
        monkeypatch.setattr(ReferenceScores, "deconfounded", property(lambda run: 2 * sound(run)))
    else:
        monkeypatch.setattr(Calibration, "apply", lambda _, z: 2 * z)
    fit = fit_groups(cohort.iloc[:, :16], sheet[:16])
    with pytest.warns(UserWarning, match="makes lists of its own.*It was not used"):
        result = depmt.discover(fit, **options)
    assert result.method.startswith("bh")
    assert result.details["lists"]["adjusted"] > 100 > result.rejected.sum()
    if model != "reference":
        with pytest.warns(UserWarning, match="Do not report its discoveries"):
            depmt.discover(fit, "mrd-gbs", **options)
