"""Hidden factors that go with the groups: `deconfounded`, and the two readings of `auto`."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.simulation.measures import false_discovery_proportion, power

pytestmark = pytest.mark.filterwarnings("ignore:.*(unused column|much alike|replicates)")


def batched(seed=0, m=600, share=0.05):
    """Return 18 against 18, with 15 of group A and 3 of B on the first plate; and what changed."""
    rng = np.random.default_rng(seed)
    table, sheet = study(seed, m, 36, factors=1, changed=round(share * m), shift=7)
    first = np.repeat(np.arange(18) < 3, 2) != (sheet["group"] == "A")
    table += np.outer(rng.normal(size=m) * table.std(axis=1), first)
    days = pd.to_timedelta(np.where(first, 0, 60) + rng.permutation(36), "D")
    sheet = sheet.assign(
        plate=np.where(first, "p1", "p2"),
        date=(pd.Timestamp("2020-01-01") + days).strftime("%Y-%m-%d"),
        bystander=rng.normal(size=36) + 2 * (sheet["group"] == "A"),
    )
    return table, sheet, np.arange(m) < share * m


def test_it_holds_the_error_rate_where_bh_is_mostly_false():
    runs = []
    for seed in range(15):
        table, sheet, changed = batched(seed)
        result = depmt.discover(fit_groups(table, sheet), "deconfounded", alpha=0.1)
        bh = result.table["bh_adjusted"].to_numpy() <= 0.1
        rates = [false_discovery_proportion(found, changed) for found in (result.rejected, bh)]
        runs.append([*rates, power(result.rejected, changed)])
    ours, bh, found = np.mean(runs, axis=0)
    assert ours < 0.12
    assert bh > 0.5
    assert found > 0.8


def test_auto_gives_both_readings_and_names_the_batch():
    fit = fit_groups(*batched()[:2])
    result, other = depmt.discover(fit), depmt.discover(fit, "deconfounded")
    assert_allclose(result.table["q_deconfounded"], other.table["q_value"])
    readings = result.details["readings"]
    assert (readings["widespread"], readings["deconfounded"]) == (
        result.rejected.sum(),
        other.rejected.sum(),
    )
    assert readings["columns"] == ["plate", "date"]
    first = " ".join(result.summary().split("Contrast:")[0].split())
    assert f"{result.rejected.sum()} features changed" in first
    assert f"{other.rejected.sum()} changed beyond it" in first
    assert "'plate', 'date'" in first


def test_a_declared_batch_leaves_one_reading():
    result = depmt.discover(fit_groups(*batched()[:2], covariates="plate"))
    assert "Readings" not in result.summary()
    assert result.table["q_deconfounded"].notna().all()


def test_controls_serve_when_most_features_change():
    table, sheet, changed = batched(share=0.6)
    fit, controls = fit_groups(table, sheet), table.index[-80:]
    with_them = depmt.discover(fit, "deconfounded", controls=controls, alpha=0.1)
    assert false_discovery_proportion(with_them.rejected[:-80], changed[:-80]) < 0.12
    assert power(with_them.rejected, changed) > 0.9
    assert "80 of 80 matched the table's ids" in with_them.notes[0]


def test_controls_as_ids_flags_symbols_or_a_file(saved):
    table, sheet, _ = batched(m=200)
    fit, ids = fit_groups(table.assign(symbol=table.index + "X"), sheet), list(table.index[-50:])
    forms = [ids, table.index.isin(ids), [f"{one}X" for one in ids], saved("\r\n".join(ids))]
    first, *others = (depmt.discover(fit, "deconfounded", controls=form) for form in forms)
    for other in others:
        assert_array_equal(other.table["q_value"], first.table["q_value"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controls": ["x", "y"]}, "match no feature"),
        ({"controls": ["g1", "g2"]}, "too few controls"),
        ({"controls": [True, False]}, "2 flags, for 200 features"),
        ({"controls": pd.Series(True, [f"x{at}" for at in range(200)])}, "are labelled 'x0'"),
        ({"controls": 3}, "controls must be"),
        ({"correlation": np.eye(200)}, "no known correlation"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(fit_groups(*batched(m=200)[:2]), "deconfounded", **options)


def test_it_says_when_there_is_too_little_to_learn_from():
    fit = fit_groups(*study(n=4))
    with pytest.raises(depmt.InputError, match="too few samples"):
        depmt.discover(fit, "deconfounded")
    assert depmt.discover(fit, "mrd-gbs").guarantee.startswith("none")


def test_the_audits_confounded_scenario():
    fit = fit_groups(*study(m=400, n=30, factors=2))
    options = {"signals": "confounded-10", "alpha": 0.1, "replicates": 20, "jobs": 1}
    found = depmt.audit(fit, ["deconfounded", "bh"], **options)
    assert found.verdicts == {"deconfounded": "holds", "bh": "too liberal"}
