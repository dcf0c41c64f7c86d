"""From a fit to the envelope that bounds every set of its features."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from depmt.core.arrays import spread
from depmt.core.errors import InputError, counted
from depmt.core.types import Floats, Indices
from depmt.inference.post_hoc.arrangements import Arrangements
from depmt.inference.post_hoc.statistics import pooled, resampled
from depmt.inference.post_hoc.tiles import Singles, Tile, tiles_of
from depmt.inference.unequal import Variances
from depmt.model.external import external_model
from depmt.procedures.post_hoc import Envelope, calibrated_envelope, failures_allowed, p_of_squares
from depmt.results.refit import Refit

# Very large tables get fewer draws, down to the least; and a high confidence gets more.
_DRAWS, _LEAST_DRAWS, _MOST_STATISTICS, _LEAST_FAILURES = 1000, 200, 10**8, 20
# Groups whose variances differ so many times differ in shape too, which equal sizes do not mend.
_UNLIKE = 2.0
# The pooled test will do if it gives small p-values at most so many times too often.
_SLIGHT = 1.25


def refit_of(variances: Variances) -> Refit | None:
    """Return what the bound needs besides the values, unless the tests cannot be repeated."""
    fit = variances.fit
    model, design = fit.model, fit.design
    if fit.study is None or design is None or external_model(fit):
        return None
    places, df = (design.first, design.second, design.alone), model.moderated.df
    weights, by_subject = fit.study.weights, None
    if design.subjects is not None:
        nobody, df = np.empty(0, np.intp), model.residual_df + model.moderated.prior_df
        places = nobody, nobody, np.arange(len(model.columns))
        by_subject = np.full((len(model.tested), len(model.columns)), np.nan)
        by_subject[model.tested] = np.where(model.observed, model.residuals, np.nan)
        if (weights := model.weights) is not None:
            weights = np.zeros(by_subject.shape)
            weights[model.tested] = model.weights
    by_feature = model.t, model.moderated.variance, df, fit.min_effect / model.standard_error
    t, variance, df, margin = (spread(one, model.tested) for one in by_feature)
    sides = None if _exchangeable(variances) else variances.sides.argmax(axis=1)
    return Refit(model.columns, *places, t, variance, df, margin, sides, weights, by_subject)


def _exchangeable(variances: Variances) -> bool:
    """Shuffling fails if the pooled test is too liberal, or if the groups are far from alike."""
    if not variances.grouped:
        return True
    ratio = variances.details["group_variances"]["ratio"]
    return bool(
        1 / _UNLIKE < ratio < _UNLIKE and (variances.inflation < _SLIGHT or not variances.unequal)
    )


def envelope_of(refit: Refit, values: Floats, confidence: float, seed: int) -> Envelope:
    """Calibrate the thresholds, for the rows of the table. `values` are those that were tested."""
    tiles, alpha, rng = tiles_of(refit, values), 1 - confidence, np.random.default_rng(seed)
    rows = np.concatenate([tile.rows for tile in tiles])
    affordable = min(_MOST_STATISTICS // len(rows), _DRAWS)
    count = max(affordable, _LEAST_DRAWS, round(_LEAST_FAILURES / alpha))
    squares = sum(np.sum(tile.residuals**2, axis=0, dtype=float) for tile in tiles)
    arrangements = Arrangements.of(refit.columns, np.argsort(squares, kind="stable"))

    arranged = arrangements.contrasts(count, rng)
    if not failures_allowed(len(arranged), alpha):
        raise _too_few(len(arranged), confidence)
    statistic: Callable[[Tile, Singles], Singles] = pooled
    if refit.sides is not None:
        statistic = partial(resampled, refit.sides)
        arranged = arrangements.resamples(refit.sides, count, rng)
    singles = arranged.astype(np.float32)

    def draws(numbers: Indices) -> Singles:
        chosen, start = singles[numbers], 0
        found = np.empty((len(numbers), len(rows)), np.float32)
        for tile in tiles:
            found[:, start : start + len(tile.rows)] = statistic(tile, chosen)
            start += len(tile.rows)
        return found

    real = np.concatenate([statistic(_beyond(tile, refit), singles[:1])[0] for tile in tiles])
    found = calibrated_envelope(p_of_squares(real), draws, len(arranged), alpha)
    p = np.full(len(refit.t), np.inf)
    p[rows] = found.p
    return replace(found, p=p)


def _beyond(tile: Tile, refit: Refit) -> Tile:
    """Keep only the part of each effect that lies beyond `min_effect`."""
    margin = refit.margin[tile.rows]
    return tile.lowered(np.clip(tile.t, -margin, margin)) if margin.any() else tile


def _too_few(count: int, confidence: float) -> InputError:
    lower = f" These support a confidence of {np.floor(100 - 100 / count) / 100:g}." * (count > 1)
    return InputError(
        f"There are too few samples for a bound at {100 * confidence:g}% confidence: this design "
        f"allows only {counted(count, 'different arrangement')} of them.{lower} For 90% it takes "
        "3 against 3 independent samples or subjects, or 5 pairs."
    )
