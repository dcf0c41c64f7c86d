"""Brings the samples of a log table to one level."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.arrays import count_values, varying, zeroed
from depmt.core.errors import InputError
from depmt.core.subsample import some_rows
from depmt.core.types import Floats
from depmt.model.design.matrix import Design
from depmt.model.linear import VariancePrior, fit_linear

_MOST_FEATURES, _FEWEST_FEATURES = 20_000, 10
_CANDIDATES = 46


def medians(values: Floats, axis: int) -> Floats:
    """Return the medians of the observed values, and NaN where there is none."""
    if not values.shape[axis]:
        return np.full(values.shape[1 - axis], np.nan)
    ordered = np.moveaxis(values, axis, -1).copy()  # a sort is quickest along adjacent numbers
    count = np.sum(~np.isnan(ordered), axis=-1, keepdims=True)
    if (count == (size := ordered.shape[-1])).all():
        ordered.partition(size // 2)
        upper = ordered[..., size // 2]
        return np.asarray((upper + (upper if size % 2 else ordered[..., : size // 2].max(-1))) / 2)
    ordered.sort()
    middle = (np.take_along_axis(ordered, at, -1) for at in ((count - 1) // 2, count // 2))
    return np.asarray(sum(middle) / 2).squeeze(-1)


def normalised(values: Floats, method: str, keep_level: bool) -> tuple[Floats, str]:
    """Apply a method, or for "stable" the part of it that needs no design; and give a note."""
    if method == "quantile":
        return quantile_normalised(values), "Gave every sample the same distribution of values."
    if method == "median":
        levels = medians(values, axis=0)
        note = f"Centred each sample on its median; they spanned {_span(levels):.2g}."
        return values - (levels - keep_level * np.nanmean(levels)), note
    levels = sample_levels(values[some_rows(len(values), _MOST_FEATURES)])
    return values - levels, f"Levelled the samples, which spanned {_span(levels):.2g}."


def _span(levels: Floats) -> float:
    return float(np.nanmax(levels) - np.nanmin(levels))


def quantile_normalised(values: Floats) -> Floats:
    """Follow limma's normalizeQuantiles: ties share a value, and missing values stay missing."""
    grid, counts = np.linspace(0, 1, len(values)), np.sum(~np.isnan(values), axis=0)
    usable = np.flatnonzero(counts > 1)
    target, result = np.zeros(len(values)), values.copy()
    for at in usable:
        ordered = np.sort(values[:, at])[: counts[at]]
        target += np.interp(grid, np.linspace(0, 1, counts[at]), ordered) / len(usable)
    for at in usable:
        ranks = pd.Series(values[:, at]).rank().to_numpy()
        result[:, at] = np.interp((ranks - 1) / (counts[at] - 1), grid, target)
    return result


def sample_levels(values: Floats) -> Floats:
    """Return each sample's level above the typical sample's, by median polish.

    Unlike a sample's own median, this does not rise when its low values are missing.
    """
    counts = count_values(values)
    values, counts = values[counts > 1], counts[counts > 1]
    levels = np.zeros(values.shape[1])
    if (counts == len(levels)).all():  # further rounds would only add a constant
        levels = np.nan_to_num(medians(values - values.mean(axis=1, keepdims=True), axis=0))
    else:
        sums, observed = zeroed(values).sum(axis=1), 1.0 * ~np.isnan(values)
        for _ in range(3):
            centres = (sums - observed @ levels) / counts
            levels = np.nan_to_num(medians(values - centres[:, None], axis=0))
    return np.asarray(levels - np.median(levels))


@dataclass(frozen=True)
class CommonShift:
    """The effect that most features share, in the units of the design's last column.

    Attributes
    ----------
    spread : how widely the features' effects lie about it, as a standard deviation.
    agreeing : the share of the features whose effects have its sign.
    """

    shift: float
    spread: float
    agreeing: float
    n_features: int


def common_shift(values: Floats, design: Design) -> CommonShift | None:
    """Find the mode of the features' effects: the value that most are consistent with."""
    working = design.working_values(values)
    observed = ~np.isnan(working)
    working[~observed] = 0.0
    varies = varying(values)
    if varies.sum() < _FEWEST_FEATURES:
        return None
    prior = VariancePrior(True)
    model = fit_linear(working, observed, design.columns, prior, varies, design.pooled)
    effects = model.coefficient
    if len(effects) < _FEWEST_FEATURES:
        return None
    # Each feature's kernel is its standard error, widened by Silverman's rule for when that is
    # small beside the differences between features.
    lower, upper = np.quantile(effects, [0.25, 0.75])
    widths = np.hypot(model.standard_error, 0.67 * (upper - lower) * len(effects) ** -0.2)
    shift = _mode(effects, widths)
    spread = 1.4826 * np.median(np.abs(effects - shift))
    return CommonShift(shift, float(spread), float(np.mean(effects * shift > 0)), len(effects))


def _mode(effects: Floats, widths: Floats) -> float:
    """Maximise the sum of Gaussian kernels of height 1: on a grid, and then by mean shift."""

    def kernels(at: float) -> Floats:
        return np.asarray(np.exp(-0.5 * ((effects - at) / widths) ** 2))

    candidates = np.quantile(effects, np.linspace(0.05, 0.95, _CANDIDATES))
    mode = float(max(candidates, key=lambda at: kernels(at).sum()))
    for _ in range(50):
        weights = kernels(mode) / widths**2
        if not weights.any():
            break
        mode, before = float(weights @ effects / weights.sum()), mode
        if abs(mode - before) <= 1e-4 * widths.min():
            break
    return mode


def contrast_direction(design: Design, n_samples: int) -> Floats:
    """Return the samples' values that raise the contrast's coefficient by 1, and nothing else."""
    return design.by_sample(design.columns[:, -1:], n_samples)[:, 0]


def centred_on_stable(values: Floats, design: Design) -> Floats:
    """Shift the samples along the contrast until the commonest effect is 0."""
    found = common_shift(values[some_rows(len(values), _MOST_FEATURES)], design)
    if found is None:
        raise InputError(
            f'normalize="stable" needs {_FEWEST_FEATURES} features that can be tested, to find '
            "those that do not change. Normalise the whole table before choosing so few."
        )
    direction = contrast_direction(design, values.shape[1])
    return values - found.shift * direction
