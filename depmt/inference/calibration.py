"""The real null distribution of a method's statistics, sampled with pseudo-covariates.

A shuffled copy of the contrast, made orthogonal to the design, has no true effect on any feature.
Analysing it from scratch shows what the estimated correlation, the correlation that it misses and
the data's own tails do to the z-scores.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.tails import critical_value, evidence
from depmt.core.threads import in_threads
from depmt.core.types import Floats, Indices
from depmt.correlation.principal import DF_PER_FACTOR
from depmt.model.linear import LinearModel, fit_linear

_LEAST_DF = 4
_LEAST_FEATURES = 100
# Draws differ from each other more than features do, so many small draws beat a few whole ones.
_FEATURES_PER_DRAW = 5000
_LEAST_DRAWS, _MOST_DRAWS, _WANTED_STATISTICS = 30, 100, 100_000
# The null is matched at each of these tail probabilities that enough pooled statistics lie beyond.
_TAILS = np.array([0.03, 0.01, 0.003, 0.001, 0.0003])
_LEAST_BEYOND = 30
# A step-down starts further out than any pool reaches. A rising ratio is extended to these.
_FAR_TAILS = np.array([1e-5, 1e-6, 1e-8])
NOTHING_TO_DRAW = "The features have too few values for a calibration. Use method auto or bh."
CALIBRATED = (
    "by simulation only: the correlation is estimated, and the false discovery rate held near "
    "alpha in spike-in tests on real data. No theorem covers this use."
)
_UNTRIED = "none: the spike-in tests on real data did not include so few samples or features."


@dataclass(frozen=True)
class Calibration:
    """How much wider than the normal the null is in its tail.

    `ratios` holds the null's critical values over the normal ones, at the probabilities `tails`.
    `departs` says that one of them exceeds 1 by more than the draws' own noise.
    Beyond the last tail, a rising ratio goes on at `steepening` times its slope.
    """

    alternative: str
    tails: Floats
    ratios: Floats
    draws: int
    departs: bool = True
    steepening: float = 1.0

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
        far_ratios = self.ratios[-1] + max(self.slope, 0.0) * self.steepening * (far - normal[-1])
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
    """Say whether there are too few samples or features to learn a correlation."""
    if not len(model.columns):
        return "there is no expression matrix to learn a correlation from: add it with expression"
    if model.design_df < _LEAST_DF:
        return (
            "there are too few samples to learn a correlation "
            f"({counted(model.design_df, 'residual degree')} of freedom; it takes {_LEAST_DF})"
        )
    informative = int(np.sum((model.residual_df >= DF_PER_FACTOR) & (model.sum_of_squares > 0)))
    if informative < _LEAST_FEATURES:
        return (
            "there are too few features to learn a correlation "
            f"({informative} with enough values; it takes {_LEAST_FEATURES})"
        )
    return None


def learnt_guarantee(model: LinearModel) -> str:
    """Return what is known of a calibrated method's error rate on a table of this size."""
    return _UNTRIED if too_small(model) else CALIBRATED


def central_width(z: Floats) -> float:
    """Estimate the standard deviation of the z-scores near zero, ignoring those far out.

    Weighting N(0, s^2) by the standard normal density leaves the variance s^2 / (1 + s^2). Unlike
    the median absolute deviation, this hardly moves when a tenth of the features change strongly.
    """
    squares = z * z
    weights = np.exp((squares.min() - squares) / 2)
    variance = np.clip(
        np.sum(weights * squares, dtype=float) / weights.sum(dtype=float), 1e-6, 0.99
    )
    return float(np.sqrt(variance / (1 - variance)))


def calibrate(
    model: LinearModel,
    analyse: Callable[[LinearModel, Indices], Floats],
    alternative: str,
    seed: int,
    together: Indices | None = None,
) -> Calibration:
    """Pool the z-scores that `analyse` gives for pseudo-covariates.

    It takes the fit of one, and the positions of that fit's features among the model's tested
    ones. Features that share a number in `together` are drawn together.
    """
    rng = np.random.default_rng(seed)
    # An order that the data alone fix, so that rearranging the table does not change the result.
    samples = np.argsort(model.sample_squares, kind="stable")
    subsets = feature_subsets(model, together)
    count = int(np.clip(_WANTED_STATISTICS // sum(map(len, subsets)), _LEAST_DRAWS, _MOST_DRAWS))
    covariates = [_pseudo_covariate(model, samples, rng) for _ in range(count)]

    def one_draw(draw: int) -> Floats | None:
        drawn = subsets[draw % len(subsets)]
        pseudo = pseudo_fit(model, covariates[draw], drawn)
        return analyse(pseudo, drawn[pseudo.tested]) if pseudo.tested.any() else None

    draws = [z for z in in_threads(one_draw, range(count)) if z is not None]
    if len(draws) < 2:
        raise InputError(NOTHING_TO_DRAW)

    scores = [evidence(z, alternative) for z in draws]
    pooled = np.concatenate(scores)
    tails = tails_within(len(pooled))
    ratios = np.quantile(pooled, 1 - tails) / critical_value(tails, alternative)
    # The ratios are estimates: err on the safe side by one standard error, and never enlarge a z.
    by_draw = np.array([np.quantile(draw, 1 - tails[0]) for draw in scores])
    error = by_draw.std(ddof=1) / np.sqrt(len(draws)) / critical_value(tails[:1], alternative)
    # A quantile far out is noisier: its error is that of a count, over the tail's rate of decay.
    noise = np.hypot(
        error, 1 / np.sqrt(tails * len(pooled)) / critical_value(tails, alternative) ** 2
    )
    departs = bool(np.any(ratios > 1 + 2 * noise))
    safe = np.maximum(ratios + error, 1.0)
    return Calibration(alternative, tails, safe, len(draws), departs)


def feature_subsets(
    model: LinearModel, together: Indices | None = None, most: int = _FEATURES_PER_DRAW
) -> list[Indices]:
    """Deal the features into like sets, one for a draw, in an order that the data alone fix."""
    features = np.argsort(model.sum_of_squares, kind="stable")
    features = features[(model.residual_df[features] > 1) & (model.sum_of_squares[features] > 0)]
    if not len(features):
        raise InputError(NOTHING_TO_DRAW)
    stride = -(-len(features) // most)
    if together is None:
        return [features[number::stride] for number in range(stride)]
    turn = pd.factorize(together[features])[0] % stride
    ends = np.cumsum(np.bincount(turn, minlength=stride))[:-1]
    return np.split(features[np.argsort(turn, kind="stable")], ends)


def pseudo_fit(model: LinearModel, covariate: Floats, features: Indices) -> LinearModel:
    """Test a pseudo-covariate on the residuals of some features."""
    return fit_linear(
        model.residuals[features],
        model.precision[features],
        np.column_stack([model.columns, covariate]),
        model.prior.subset(features),
        varies=np.ones(len(features), dtype=bool),
    )


def tails_within(n_statistics: int) -> Floats:
    """Return the tail probabilities at which so many statistics can show the null."""
    return _TAILS[: max(1, int(np.sum(_TAILS * n_statistics >= _LEAST_BEYOND)))]


def has_intercept(columns: Floats) -> bool:
    """Whether the model under the null hypothesis has a mean, as paired differences do not."""
    return bool(np.allclose(columns[:, :-1] @ columns[:, :-1].sum(axis=0), 1))


def _pseudo_covariate(model: LinearModel, samples: Indices, rng: np.random.Generator) -> Floats:
    """Return a unit vector, orthogonal to the design, that is shaped like the contrast.

    A normal vector would not do: it gives exact t-statistics whatever the data's tails, and so
    hides what skewed data does to a contrast of a few samples against many.
    """
    columns = model.columns
    while True:
        covariate = np.empty(len(columns))
        covariate[samples] = rng.permutation(columns[samples, -1])
        if not has_intercept(columns):  # paired differences are exchangeable in sign too
            covariate[samples] *= rng.choice([-1.0, 1.0], len(columns))
        covariate -= columns @ (covariate @ columns)
        if (length := np.linalg.norm(covariate)) > 1e-3:
            return np.asarray(covariate / length)
