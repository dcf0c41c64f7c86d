"""Groups that differ in variance: the standard errors, the warning, and the error rate."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import depmt
from depmt.inference.group_variances import GroupSquares, equalised, sides_of
from depmt.inference.unequal import Variances
from depmt.model.fit import check_fit
from depmt.simulation.measures import false_discovery_proportion, power

IGNORED = pytest.mark.filterwarnings("ignore:The groups differ in variance")


def unequal(seed=0, sd=2.0, m=500, n=32, levels="ABBB", **options):
    """Multiply the deviations of group A, a quarter of the samples, and add changes to 5%."""
    table, sheet = study(seed, m, n, levels=levels, **options)
    table, in_a = table.sub(table.mean(axis=1), axis=0), (sheet["group"] == "A").to_numpy()
    scatter = table.std(axis=1).to_numpy()[:, None]
    table = table * np.where(in_a, sd, 1)
    changed = np.arange(m) < m // 20
    error = scatter * np.sqrt(np.square(sd) / in_a.sum() + 1 / np.sum(~in_a))
    return table + 4 * error * np.outer(changed, in_a) + 10, sheet, changed


def by_group(table, sheet):
    groups = table.T.groupby(sheet["group"])
    return groups.var().T[["B", "A"]].to_numpy(), groups.count().T[["B", "A"]].to_numpy()


@pytest.mark.parametrize("missing", [0, 0.15])
def test_the_limits_are_the_pooled_test_and_welchs(missing):
    table, sheet, _ = unequal(m=60, missing=missing)
    model = model_of(fit_groups(table, sheet, moderate=False))
    found = GroupSquares.marginal(model, sides_of(model))
    variances, counts = by_group(table, sheet)

    def squared_error(kappa, tau_squared):
        parts = found.sides, found.squares, found.df, found.presence, np.array(kappa), tau_squared
        one = GroupSquares(*parts).moderated(model.columns[:, -1], model.prior)
        return one.variance * model.unscaled_variance * (1 / 8 + 1 / 24), one.df

    pooled = np.sum(variances * (counts - 1), axis=1) / (counts.sum(axis=1) - 2)
    error, df = squared_error([1.0, 1.0], 0.0)
    assert_allclose(error, pooled * np.sum(1 / counts, axis=1))
    assert_allclose(df, counts.sum(axis=1) - 2)
    error, df = squared_error([1.0, 4.0], 1e9)
    assert_allclose(error, np.sum(variances / counts, axis=1), rtol=1e-6)
    parts = [1, 4] / counts
    assert_allclose(df, parts.sum(axis=1) ** 2 / np.sum(parts**2 / (counts - 1), 1), atol=0.006)


def test_the_mixture_is_the_one_with_the_least_error():
    sd = np.exp(np.random.default_rng(0).normal(0.4, 0.3, (200, 1)))
    table, sheet, _ = unequal(m=200, sd=sd)
    model = model_of(fit_groups(table, sheet, moderate=False))
    found = GroupSquares.marginal(model, sides_of(model))
    shares = found.kappa / [24, 8] / np.sum(found.kappa / [24, 8])

    def error(weight):
        mixture = np.array([1 - weight, weight])
        return np.sum(2 * mixture**2 / [23, 7] + found.tau_squared * (mixture - shares) ** 2)

    best = optimize.minimize_scalar(error, bounds=(0, 1))
    assert 0.3 < best.x < shares[1] - 0.05
    expected = by_group(table, sheet)[0] / found.kappa @ [1 - best.x, best.x]
    one = found.moderated(model.columns[:, -1], model.prior)
    assert_allclose(one.variance, expected * (found.kappa @ [0.25, 0.75]), rtol=1e-4)
    assert_allclose(one.df, 2 / best.fun, atol=0.006)


@pytest.mark.parametrize("scatter", [0, 0.35])
def test_kappa_and_tau_are_recovered(scatter):
    sd = 1.5 * np.exp(np.random.default_rng(1).normal(0, scatter, (4000, 1)))
    model = model_of(fit_groups(*unequal(m=4000, sd=sd, levels="AB", missing=0.1)[:2]))
    found = GroupSquares.marginal(model, sides_of(model))
    assert found.kappa[1] / found.kappa[0] == pytest.approx(2.25, rel=0.04)
    assert found.tau_squared == pytest.approx(2 * scatter**2, abs=0.025)


def test_equalising_is_weighted_least_squares():
    table, sheet, _ = unequal(m=40)
    fitted = check_fit(fit_groups(table, sheet, covariates="age"))
    in_a = (sheet["group"] == "A").to_numpy()
    found = equalised(fitted.model, np.c_[~in_a, in_a] * 1.0, np.array([1.0, 4.0]))[0]
    root = np.where(in_a, 0.5, 1)[:, None]
    design = np.c_[np.ones(32), sheet["age"], in_a] * root
    estimate, squares = np.linalg.lstsq(design, table.to_numpy().T * root, rcond=None)[:2]
    assert_allclose(found.coefficient * fitted.effect_scale, estimate[-1])
    unscaled = np.linalg.inv(design.T @ design)[-1, -1]
    assert_allclose(found.sum_of_squares * fitted.effect_scale**2, squares * unscaled)


@pytest.mark.parametrize(
    ("levels", "options", "sizes"),
    [
        ("ABBB", {}, [18, 6]),
        ("ABCD", {}, [6, 12, 6]),
        ("AB", {"covariates": "age"}, [12, 12]),
        ("AB", {"pair": "patient"}, [12]),
        ("A" + "B" * 23, {}, [24]),
    ],
)
def test_the_sides_of_a_contrast(levels, options, sizes):
    model = model_of(fit_groups(*study(m=5, levels=levels), **options))
    assert sides_of(model).sum(axis=0).tolist() == sizes


def test_a_warning_only_where_limma_is_too_liberal():
    table, sheet, _ = unequal(factors=2)
    with pytest.warns(UserWarning, match="bh_adjusted are too small.*allow each group"):
        result = depmt.discover(fit := fit_groups(table, sheet))
    assert result.summary().startswith("Warning:     The groups differ in variance")
    assert_allclose(result.table[["t", "df", "p_value"]], fit.table[["t", "df", "p_value"]])
    with pytest.warns(UserWarning, match="use method auto"):
        depmt.discover(fit, "bh")
    conservative = depmt.discover(fit_groups(*unequal(sd=0.5, factors=2)[:2]))
    assert not conservative.warnings
    assert any("allow each group its own variance" in note for note in conservative.notes)


@pytest.mark.parametrize("levels", ["AB", "ABBB"])
def test_like_groups_are_seldom_said_to_differ(levels):
    fits = (fit_groups(*study(seed, 150, 16, factors=3, levels=levels)) for seed in range(60))
    assert sum(Variances(check_fit(fit)).differ for fit in fits) <= 4


@IGNORED
@pytest.mark.parametrize(
    ("method", "factors", "ran"),
    [("auto", 0, ["bh-welch"]), ("auto", 3, ["mrd-gbs", "bh-welch"]), ("dab-pfa", 3, ["dab-pfa"])],
)
def test_the_error_rate_holds_where_bh_fails(method, factors, ran):
    runs, options = [], {"alpha": 0.1, "alternative": "greater"}
    for seed in range(20):
        table, sheet, changed = unequal(seed, m=600, factors=factors)
        result = depmt.discover(fit_groups(table, sheet), method, **options)
        bh = result.table["bh_adjusted"].to_numpy() <= 0.1
        rates = [false_discovery_proportion(found, changed) for found in (result.rejected, bh)]
        runs.append([*rates, power(result.rejected, changed), result.method in ran])
    runs = pd.DataFrame(runs, columns=["ours", "bh", "power", "ran"], dtype=float)
    assert runs["ours"].mean() < 0.1 + 2 * runs["ours"].sem() < 0.25 < runs["bh"].mean()
    assert runs["power"].mean() > 0.5
    assert runs["ran"].all()


@IGNORED
def test_a_screen_allows_for_it_and_order_does_not_matter():
    table, sheet, _ = unequal(factors=2, levels="ABCD", missing=0.05)
    moved = table.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=1)
    one, other = (depmt.screen(t, sheet, group="group", method="auto")["A"] for t in (table, moved))
    assert "differ in variance" in one.warnings[0]
    assert_allclose(one.table["statistic"], other.table["statistic"][table.index], atol=1e-5)
    assert_array_equal(one.rejected, other.table["rejected"][table.index])


@IGNORED
def test_the_audit_keeps_each_groups_variance():
    fit = fit_groups(*unequal(m=400)[:2])
    found = depmt.audit(fit, signals="random-10", alpha=0.1, replicates=40, jobs=1)
    assert found.verdicts == {"auto": "holds", "bh": "too liberal"}
    assert "stayed in its group" in found.notes[0]


def test_sparse_features_do_not_make_like_levels_differ():
    differing = 0
    for seed in range(5):
        table, sheet = study(seed, m=1500, n=40, levels="ABCD")
        missing = (
            np.random.default_rng(seed).random(table.shape) < np.linspace(0, 0.9, 1500)[:, None]
        )
        found = depmt.screen(table.mask(missing), sheet, group="group", k=0)
        differing += sum(
            one.details["group_variances"]["p_value"] <= 0.02 for one in found.values()
        )
    assert differing <= 2
