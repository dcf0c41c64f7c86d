"""The studentised residuals against one regression per feature, and their calibration."""

import literal
import numpy as np
import pytest
from helpers import fit_groups, group_residuals, model_of, study
from numpy.testing import assert_allclose
from scipy import stats

from depmt.core.tails import t_to_z
from depmt.learning.calibration import Calibration, central_width, pseudo_fit
from depmt.learning.factor_calibration import NullContrasts, calibrate_factors
from depmt.learning.studentised import fit_imbalance, null_z, regress_on_factors


def literal_regressions(table, sheet, k):
    """Return, per feature, its values and its design: intercept, contrast and its own factors."""
    x = np.where(sheet["group"] == "A", 1.0, -1.0) / np.sqrt(len(sheet))
    residuals = group_residuals(table, sheet)
    df = table.count(axis=1).to_numpy() - 2
    standardised = residuals.div(np.sqrt((residuals**2).sum(axis=1) / df), axis=0).fillna(0)
    directions = np.linalg.svd(standardised, full_matrices=False)[2][:k].T
    design = np.column_stack([np.ones(len(x)), x, directions])
    return [(y, design[:, : 2 + min(k, d // 3)]) for y, d in zip(table.to_numpy(), df, strict=True)]


@pytest.mark.parametrize("missing", [0, 0.35])
def test_equals_one_regression_per_feature_at_the_fixed_point(missing):
    table, sheet = study(m=200, n=18, factors=3, changed=20, shift=5, missing=missing)
    factors = regress_on_factors(model_of(fit_groups(table, sheet, moderate=False)), 3)
    imbalance = fit_imbalance(factors)[1]
    shift, z = factors.adjusted(imbalance).shift, factors.adjusted(imbalance).z

    regressions = literal_regressions(table, sheet, 3)
    loadings = np.zeros((len(table), 3))
    for row, (y, design) in zip(loadings, regressions, strict=True):
        seen = ~np.isnan(y)
        found = np.linalg.lstsq(design[seen], y[seen], rcond=None)[0][2:]
        row[: len(found)] = found
    signs = np.sign(np.sum(loadings * factors.loadings, axis=0))  # an eigenvector's is arbitrary
    assert_allclose(loadings * signs, factors.loadings, atol=1e-8)

    weights = np.array([0, 1, *(-signs * imbalance)])
    fits = [
        literal.least_squares(y, design, weights[: design.shape[1]]) for y, design in regressions
    ]
    estimate, unscaled, squares, df = np.array(fits).T
    variance = unscaled * squares / df
    assert_allclose(shift, estimate, atol=1e-8)
    assert_allclose(z, stats.norm.ppf(stats.t.cdf(estimate / np.sqrt(variance), df)), atol=1e-4)

    root = np.maximum(1 - (z / 3.5) ** 2, 0) / np.sqrt(variance)
    step = np.linalg.lstsq(loadings * root[:, None], estimate * root, rcond=None)[0]
    assert np.linalg.norm(step) < 0.01 * np.sqrt(3 / 16)


def test_strong_changes_along_a_factor_leave_the_fit():
    table, sheet = study(m=1000, n=30, factors=1)
    clean = regress_on_factors(model_of(fit_groups(table, sheet)), 1)
    table.iloc[np.argsort(clean.loadings[:, 0])[-30:], 0::2] += 6
    first, last = fit_imbalance(regress_on_factors(model_of(fit_groups(table, sheet)), 1))
    truth = fit_imbalance(clean)[1]
    assert abs(abs(last) - abs(truth)) < 0.02 < 0.1 < abs(abs(first) - abs(truth))


def test_no_adjustment_gives_the_marginal_statistic():
    model = model_of(fit_groups(*study(n=40, factors=3)))
    factors = regress_on_factors(model, 3)
    found = factors.adjusted(fit_imbalance(factors)[1], strength=0)
    assert_allclose(found.shift, model.coefficient)
    assert np.median(np.abs(found.z - t_to_z(model.t, model.moderated.df))) < 0.005


@pytest.mark.parametrize("strength", [0.3, 0.7, 1])
def test_null_variance_is_one_at_any_strength(strength):
    squares = []
    for seed in range(150):
        factors = regress_on_factors(model_of(fit_groups(*study(seed, n=40, factors=3))), 3)
        squares.append(np.mean(factors.adjusted(fit_imbalance(factors)[1], strength).z ** 2))
    assert np.mean(squares) == pytest.approx(1, abs=0.06)


def test_t_to_z_keeps_the_tail_probability_and_never_overflows():
    t, df = np.array([-8.0, -1, 0, 2, 30]), np.array([3, 5, 7, 50.5, 100])
    assert_allclose(stats.norm.sf(abs(t_to_z(t, df))), stats.t.sf(abs(t), df))
    huge = t_to_z(np.array([-1e4, 1e3, 1e4, 1e6]), np.full(4, 500.0))
    assert np.isfinite(huge).all()
    assert (np.diff(huge) > 0).all()


def test_central_width_ignores_strong_changes():
    z = 1.2 * stats.norm.ppf(np.linspace(0, 1, 9001)[1:-1])
    assert central_width(z) == pytest.approx(1.2, abs=0.005)
    assert central_width(np.append(z, np.full(1000, 6.0))) == pytest.approx(1.2, abs=0.005)


def calibration_of(model, k, alternative="two-sided", seed=0):
    contrasts = NullContrasts(model.columns[:, -1], None, in_place=False)
    return calibrate_factors(regress_on_factors(model, k), contrasts, alternative, seed)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_quick_calibration_is_that_of_many_full_analyses(missing):
    model = model_of(fit_groups(*study(m=500, n=24, factors=6, missing=missing)))
    rng, everyone = np.random.default_rng(1), np.arange(len(model.residuals))
    contrasts = NullContrasts(model.columns[:, -1], None, in_place=False)
    covariates = contrasts.draw(model, 300, rng)[0]
    draws = [null_z(3, pseudo_fit(model, one, everyone), None) for one in covariates]
    found = calibration_of(model, 3)
    tails = found.tails[:2]
    ratios = np.quantile(np.abs(np.concatenate(draws)), 1 - tails) / stats.norm.isf(tails / 2)
    assert (ratios > 1.03).all()
    assert_allclose(found.ratios[:2], ratios + 0.2 * np.std([z.std() for z in draws]), atol=0.025)
    assert found.central_width == pytest.approx(central_width(np.concatenate(draws)), abs=0.025)


@pytest.mark.parametrize("pair", [None, "patient"])
def test_calibration_is_slight_when_the_factor_model_is_true(pair):
    model = model_of(fit_groups(*study(m=2000, n=40, factors=2), pair=pair))
    ratios = calibration_of(model, 2).ratios
    assert ((ratios >= 1) & (ratios < 1.05)).all()


def test_calibration_does_not_depend_on_the_signal():
    plain, shifted = (model_of(fit_groups(*study(factors=2, changed=c))) for c in (0, 150))
    assert_allclose(*(calibration_of(model, 2, "greater").ratios for model in (plain, shifted)))


def test_calibration_sees_factors_overfitted_to_few_features():
    model = model_of(fit_groups(*study(m=30, n=40, factors=2)))
    assert calibration_of(model, 10).ratios[0] > 1.15


@pytest.mark.parametrize("ratios", [[1.1, 1.2, 1.3], [1.3, 1.2, 1.1]])
def test_calibration_maps_null_quantiles_to_normal_ones_in_order(ratios):
    tails = np.array([0.03, 0.01, 0.001])
    calibration = Calibration("two-sided", tails, np.array(ratios), 1.0, 30)
    normal = stats.norm.isf(tails / 2)
    assert_allclose(calibration.apply(-normal * ratios), -normal)
    assert (np.diff(calibration.apply(np.linspace(-12, 12, 500))) > 0).all()
    far = 6 / calibration.apply(np.array([6.0]))[0]
    assert far > 1.35 if ratios[-1] > ratios[0] else far == pytest.approx(1.1)
