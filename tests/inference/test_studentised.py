"""The studentised residuals against generalised least squares, and their calibration."""

import literal
import numpy as np
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from depmt.core.tails import t_to_z
from depmt.inference.calibration import Calibration, central_sd
from depmt.inference.factors.analysis import FactorAnalysis
from depmt.inference.factors.null_scores import null_t
from depmt.inference.resampling import permuted_contrasts
from depmt.inference.robust import BISQUARE_LIMIT
from depmt.inference.unequal import Variances
from depmt.model.fit import check_fit


def run_of(table, sheet, k=None, alternative="two-sided", **options):
    return FactorAnalysis(
        Variances(check_fit(fit_groups(table, sheet, **options))), k, alternative, 0
    )


def test_the_covariance_is_that_of_the_standardised_residuals_with_its_tail_levelled():
    run = run_of(*study(m=300, n=16, factors=3), k=4)
    residuals = run.fit.model.residuals
    _, sizes, directions = np.linalg.svd(residuals / residuals.std(axis=1, keepdims=True))
    assert_allclose(run.factors.components.noise, np.mean(sizes[4:14] ** 2) / sizes[:4] ** 2)
    assert_allclose(np.abs(directions[:4] @ run.factors.directions), np.eye(4), atol=1e-8)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_true_factors_are_taken_and_hardly_any_noise(missing):
    factors = run_of(*study(m=2000, n=30, factors=3, missing=missing)).factors
    assert factors.k == 3
    assert missing or factors.directions.shape[1] <= 6
    assert_array_equal(factors.components.noise < 0.5, np.arange(len(factors.components.noise)) < 3)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_equals_generalised_least_squares_at_the_fixed_point(missing):
    table, sheet = study(m=400, n=18, factors=3, changed=30, shift=5, missing=missing)
    run = run_of(table, sheet, k=5, moderate=False)
    factors, association, model = run.factors, run.association.last, run.fit.model
    found = run.estimates(association, 1.0)

    # The factors' scores hold the association along the contrast, which has noise of its own too.
    x, kept = model.columns[:, -1], 1 - factors.components.noise
    scores = factors.directions + np.outer(x, association)
    unseen = run.unscaled_variance(association).min() - 1 - association**2 @ kept
    covariance = (
        scores / factors.components.penalty @ scores.T + np.eye(18) + unseen * np.outer(x, x)
    )
    fits = [
        literal.generalised_least_squares(y, model.columns, covariance)
        for y in table.to_numpy()[model.tested]
    ]
    estimate, unscaled, squares, df = np.array(fits).T
    assert_allclose(found.shift, estimate, atol=1e-8)
    assert_allclose(found.error**2, unscaled * squares / df)
    assert_allclose(found.df, df)

    z = found.z
    root = np.maximum(1 - (z / BISQUARE_LIMIT) ** 2, 0) / found.error
    step = np.linalg.lstsq(factors.loadings * root[:, None], estimate * root, rcond=None)[0]
    assert np.std(factors.loadings @ step / found.error) < 0.02


@pytest.mark.parametrize("missing", [0, 0.3])
def test_null_statistics_equal_one_fit_for_each_permuted_contrast(missing):
    table, sheet = study(m=200, n=14, factors=2, missing=missing)
    run = run_of(table, sheet, k=3, moderate=False)
    factors, model = run.factors, run.fit.model
    covariates = permuted_contrasts(model, 3, np.random.default_rng(1))[0]
    features = np.flatnonzero(model.residual_df > 2)[:40]
    t, df = null_t(factors, covariates, features)
    covariance = factors.directions / factors.components.penalty @ factors.directions.T + np.eye(14)
    for found, covariate in zip(t, covariates, strict=True):
        design = np.column_stack([model.columns, covariate])
        rows = table.to_numpy()[model.tested][features]
        fits = [literal.generalised_least_squares(y, design, covariance) for y in rows]
        estimate, unscaled, squares, own_df = np.array(fits).T
        assert_allclose(
            found, estimate / np.sqrt(unscaled * squares / own_df), rtol=1e-3, atol=1e-4
        )
        assert_allclose(df, own_df)


def test_strong_changes_along_a_factor_leave_the_fit():
    table, sheet = study(m=1000, n=30, factors=1)
    clean = run_of(table, sheet, k=1)
    table.iloc[np.argsort(clean.factors.loadings[:, 0])[-30:], 0::2] += 6
    found, truth = run_of(table, sheet, k=1).association, abs(clean.association.last)
    assert abs(abs(found.last) - truth) < 0.02 < 0.1 < abs(abs(found.first) - truth)


def test_no_adjustment_gives_the_marginal_statistic():
    run = run_of(*study(n=40, factors=3))
    found, model = run.estimates(run.association.last, 1.0, strength=0.0), run.fit.model
    assert_allclose(found.shift, model.coefficient)
    assert np.median(np.abs(found.z - t_to_z(model.t, model.moderated.df))) < 0.005


def test_null_variance_is_one_at_any_strength():
    squares = []
    for seed in range(100):
        run = run_of(*study(seed, n=40, factors=3))
        found = (run.estimates(run.association.last, 1.0, strength) for strength in (0.3, 0.7, 1))
        squares.append([np.mean(one.z**2) for one in found])
    assert_allclose(np.mean(squares, axis=0), 1, atol=0.06)


def test_t_to_z_keeps_the_tail_probability_and_never_overflows():
    t, df = np.array([-8.0, -1, 0, 2, 30]), np.array([3, 5, 7, 50.5, 100])
    assert_allclose(stats.norm.sf(abs(t_to_z(t, df))), stats.t.sf(abs(t), df))
    huge = t_to_z(np.array([-1e4, 1e3, 1e4, 1e6]), np.full(4, 500.0))
    assert np.isfinite(huge).all()
    assert (np.diff(huge) > 0).all()


def test_central_sd_ignores_strong_changes():
    z = 1.2 * stats.norm.ppf(np.linspace(0, 1, 9001)[1:-1])
    assert central_sd(z) == pytest.approx(1.2, abs=0.005)
    assert central_sd(np.append(z, np.full(1000, 6.0))) == pytest.approx(1.2, abs=0.005)


@pytest.mark.parametrize("pair", [None, "patient"])
def test_calibration_is_slight_when_the_factor_model_is_true(pair):
    ratios = run_of(*study(m=2000, n=40, factors=2), pair=pair).null.shape.ratios
    assert ((ratios >= 1) & (ratios < 1.05)).all()


def test_calibration_does_not_depend_on_the_signal():
    runs = [run_of(*study(factors=2, changed=c), alternative="greater") for c in (0, 150)]
    assert_allclose(*(run.null.shape.ratios for run in runs), rtol=1e-5)
    assert runs[0].null.typical == pytest.approx(runs[1].null.typical)


@pytest.mark.parametrize(("m", "n", "unloaded"), [(150, 40, 0), (1000, 12, 500)])
def test_tails_hold_with_few_features_and_with_some_that_have_no_factor(m, n, unloaded):
    z = []
    for seed in range(60):
        table, sheet = study(seed, m=m, n=n, factors=3)
        table.iloc[:unloaded] = np.random.default_rng(seed).normal(size=(unloaded, n))
        z.append(run_of(table, sheet).adjusted.z)
    assert 0.005 < np.mean(np.abs(z) > stats.norm.isf(0.005)) < 0.013


@pytest.mark.parametrize("ratios", [[1.1, 1.2, 1.3], [1.3, 1.2, 1.1]])
def test_calibration_maps_null_quantiles_to_normal_ones_in_order(ratios):
    tails = np.array([0.03, 0.01, 0.001])
    calibration = Calibration("two-sided", tails, np.array(ratios), 30)
    normal = stats.norm.isf(tails / 2)
    assert_allclose(calibration.apply(-normal * ratios), -normal)
    assert (np.diff(calibration.apply(np.linspace(-12, 12, 500))) > 0).all()
    far = 6 / calibration.apply(np.array([6.0]))[0]
    assert far > 1.35 if ratios[-1] > ratios[0] else far == pytest.approx(1.1)
