"""The null distribution of a method's z-scores, as permuted contrasts show it: centre and tail."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.sorting import quantiles
from depmt.core.tails import critical_value, evidence, rough_t_to_z
from depmt.core.types import Floats, Indices
from depmt.correlation.principal import DF_PER_FACTOR
from depmt.inference.resampling import (
    NOTHING_TO_DRAW,
    Test,
    feature_subsets,
    has_intercept,
    permuted_contrasts,
    permuted_tests,
)
from depmt.model.linear import LinearModel

_LEAST_DF, _LEAST_FEATURES = 4, 100
# The null is matched at each of these tail probabilities that enough pooled statistics lie beyond.
_TAILS, _LEAST_BEYOND = np.array([0.03, 0.01, 0.003, 0.001, 0.0003]), 30
# A step-down starts further out than any pool reaches. A rising ratio is extended to these.
_FAR_TAILS = np.array([1e-5, 1e-6, 1e-8])
# What skew adds to a critical value grows with its square, and residuals show only part of it.
_STEEPENING = 2.0
# For a test that is run from scratch. Draws differ from each other more than features do, so many
# small draws beat a few whole ones.
_FEATURES_PER_DRAW, _LEAST_DRAWS, _MOST_DRAWS, _WANTED_STATISTICS = 5000, 30, 100, 100_000
CALIBRATED = (
    "by simulation only: the correlation is estimated, and the false discovery rate held near "
    "alpha in spike-in tests on real data. No theorem covers this use."
)
_UNTRIED = "none: the spike-in tests on real data did not include so few samples or features."


@dataclass(frozen=True)
class Calibration:
    """How much wider than the normal the null is in its tail.

    `ratios` holds the null's critical values over the normal ones, at the probabilities `tails`.
    `departs` says that one of them exceeds 1 by more than its margin and the draws' own noise.
    """

    alternative: str
    tails: Floats
    ratios: Floats
    draws: int
    departs: bool = True

    @property
    def slope(self) -> float:
        """The rise of the ratio per unit of z: positive if the null's tail is heavy."""
        if len(self.tails) < 2:
            return 0.0
        return float(np.polyfit(critical_value(self.tails, self.alternative), self.ratios, 1)[0])

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        normal = critical_value(self.tails, self.alternative)
        far = critical_value(_FAR_TAILS, self.alternative)
        far_ratios = self.ratios[-1] + max(self.slope, 0.0) * _STEEPENING * (far - normal[-1])
        normal = np.concatenate([normal, far])
        knots = np.maximum.accumulate(normal * np.concatenate([self.ratios, far_ratios]))
        return knots, knots / normal

    def apply(self, z: Floats) -> Floats:
        """Shrink z-scores so that the null has the normal's tail; their order is kept."""
        return np.asarray(z / np.interp(evidence(z, self.alternative), *self._knots))

    @property
    def details(self) -> dict[str, Any]:
        """What a Result reports of the calibration."""
        tails, ratios = self.tails.tolist(), self.ratios.tolist()
        return {"draws": self.draws, "tails": tails, "ratios": ratios, "slope": self.slope}


def too_small(model: LinearModel) -> str | None:
    """Say whether there are too few samples or features to estimate a correlation."""
    if not len(model.columns):
        return (
            "there is no expression matrix to estimate a correlation from: add it with expression"
        )
    if model.design_df < _LEAST_DF:
        return (
            "there are too few samples to estimate a correlation "
            f"({counted(model.design_df, 'residual degree')} of freedom; it takes {_LEAST_DF})"
        )
    informative = int(np.sum((model.residual_df >= DF_PER_FACTOR) & (model.sum_of_squares > 0)))
    if informative < _LEAST_FEATURES:
        return (
            "there are too few features to estimate a correlation "
            f"({informative} with enough values; it takes {_LEAST_FEATURES})"
        )
    return None


def estimated_guarantee(model: LinearModel) -> str:
    """Return what is known of a calibrated method's error rate on a table of this size."""
    return _UNTRIED if too_small(model) else CALIBRATED


def central_sd(t: Floats, df: Floats | None = None, steps: int = 1) -> Floats:
    """Return what each row of t must be divided by, for its z-scores near zero to have an SD of 1.

    Weighting N(0, s^2) by the standard normal density leaves the variance s^2 / (1 + s^2). Unlike
    the median absolute deviation, this hardly moves when a tenth of the features change strongly.
    One step is enough if the answer is near 1. NaN is ignored. Without `df`, t holds z-scores.
    """
    sd = np.ones((*t.shape[:-1], 1), dtype=t.dtype)
    for _ in range(steps):
        squares = t / sd if df is None else rough_t_to_z(t / sd, df)
        np.fmin(np.square(squares, out=squares), 50, out=squares)
        weights = squares / -2
        np.exp(weights, out=weights)
        variance = np.einsum("...m,...m->...", weights, squares) / weights.sum(axis=-1)
        variance = np.clip(variance, 0.05, 0.95)[..., None]
        sd *= np.sqrt(variance / (1 - variance))
    return sd[..., 0].astype(float)


def calibrate_tails(z: Floats, draws: int, alternative: str, model: LinearModel) -> Calibration:
    """Compare the pooled z-scores of so many permuted contrasts with the normal. NaN is ignored."""
    pooled = evidence(z[~gaps] if (gaps := np.isnan(z)).any() else z.ravel(), alternative)
    if not len(pooled):
        raise InputError(NOTHING_TO_DRAW)
    tails = _TAILS[: max(1, int(np.sum(_TAILS * len(pooled) >= _LEAST_BEYOND)))]
    normal = critical_value(tails, alternative)
    # The scores may be in single precision, whose last digits the table's order would move.
    ratios = (quantiles(pooled, 1 - tails) / normal).round(4)
    margin = _margin(model)
    # A quantile's error is that of a count, over the tail's rate of decay.
    departs = np.any(ratios > 1 + margin + 2 / np.sqrt(tails * len(pooled)) / normal**2)
    return Calibration(alternative, tails, np.maximum(ratios + margin, 1.0), draws, bool(departs))


def calibrate_test(
    model: LinearModel, test: Test, alternative: str, seed: int, together: Indices | None = None
) -> Calibration:
    """Calibrate a test by running it from scratch. `together` is as in `feature_subsets`."""
    subsets = feature_subsets(model, _FEATURES_PER_DRAW, together)
    count = int(np.clip(_WANTED_STATISTICS // sum(map(len, subsets)), _LEAST_DRAWS, _MOST_DRAWS))
    contrasts = permuted_contrasts(model, count, np.random.default_rng(seed))[0]
    if len(draws := list(permuted_tests(model, test, contrasts, subsets))) < 2:
        raise InputError(NOTHING_TO_DRAW)
    return calibrate_tails(np.concatenate(draws), len(draws), alternative, model)


def _margin(model: LinearModel) -> float:
    """Return the share by which critical values are raised, as one study shows its null in part.

    It shows less with few degrees of freedom, with few features, and if few samples carry the
    contrast: the residuals have then lost part of their outliers.
    """
    skew = np.sum(model.columns[:, -1] ** 3) if has_intercept(model.columns) else 0
    return float(1 / model.design_df**2 + 6 / max(len(model.residuals), 100) + skew**2 / 5)
