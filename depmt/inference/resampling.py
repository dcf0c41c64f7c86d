"""Permuted contrasts: directions among the residuals that are shaped like the real contrast.

Each is orthogonal to the design, so no feature has a true effect on it. Testing one shows what the
features' correlation and tails do to a statistic when nothing has changed.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.sorting import stable_order
from depmt.core.types import Floats, Indices
from depmt.model.linear import LinearModel, fit_linear
from depmt.model.term.model import TermModel

NOTHING_TO_DRAW = "The features have too few values for a calibration. Use method auto or bh."
# Mammen's (1993) multipliers are large with this probability, and so have a skewness of 1.
_RARE = (5 - 5**0.5) / 10

# From the fit of a permuted contrast, and its features' places among the tested ones, to z-scores.
Test = Callable[[LinearModel, Indices], Floats]


def permuted_contrasts(
    model: LinearModel, count: int, rng: np.random.Generator, in_place: bool = False
) -> tuple[Floats, Indices]:
    """Return unit rows orthogonal to the design, and the sample that each weight came from.

    The contrast's weights are shuffled, which keeps the effect of skew and outliers; a normal
    vector would give exact t-statistics whatever the data's tails. Paired differences get random
    signs too. If the groups differ in variance, the weights stay `in_place`, so that each group
    weighs as it does in the contrast, and get random multipliers that keep the skew.
    """
    drawn, sources = _permuted(model, model.columns[:, -1:], count, rng, in_place)
    length = np.linalg.norm(drawn[0], axis=1)
    usable = _usable(length, count)
    return drawn[0, usable] / length[usable, None], sources[usable]


def term_width(model: LinearModel) -> int:
    """Return how many permuted contrasts stand for a term: one a column, if there is room."""
    if not isinstance(model, TermModel):
        return 1
    return max(min(int(model.rank.max()), model.design_df // 2), 1)


def permuted_terms(
    model: LinearModel,
    count: int,
    rng: np.random.Generator,
    in_place: bool,
    precision: Floats | None = None,
) -> Floats:
    """Return draws x `term_width` x samples: unit rows, from one shuffle of a term's columns.

    Those of a draw are orthogonal, or have uncorrelated estimates under the samples' `precision`.
    """
    width, weights = term_width(model), model.tested_columns
    if weights.shape[1] < width:  # subjects have one column, which is shuffled again for each
        drawn = _permuted(model, weights, count * width, rng, in_place)[0].reshape(count, width, -1)
    else:
        drawn = _permuted(model, weights[:, -width:], count, rng, in_place)[0].transpose(1, 0, 2)
    weighted = drawn if precision is None else drawn @ precision
    values, vectors = np.linalg.eigh(weighted @ drawn.transpose(0, 2, 1))
    usable = _usable(np.sqrt(np.abs(values[:, 0])), count)
    vectors = vectors[usable] / values[usable, None, :] ** 0.25
    drawn = vectors @ vectors.transpose(0, 2, 1) @ drawn[usable]
    return np.asarray(drawn / np.linalg.norm(drawn, axis=2, keepdims=True))


def _permuted(
    model: LinearModel, weights: Floats, count: int, rng: np.random.Generator, in_place: bool
) -> tuple[Floats, Indices]:
    """Shuffle the rows of `weights`; return columns x draws x samples, less the design's part."""
    columns, last = model.columns, weights[:, -1]
    # Orders that the data alone fix, so that rearranging the table does not change the result.
    samples = np.argsort(model.sample_squares, kind="stable")
    sources = np.tile(np.arange(len(last)), (count, 1))
    if not in_place:
        falling = np.sum(last**3) < -1e-9
        ranked = np.argsort((-last if falling else last).round(9), kind="stable")
        sources[:, samples] = rng.permuted(ranked[sources], axis=1)
    drawn = weights.T[:, sources]
    if in_place:
        drawn[..., samples] *= np.where(rng.random(sources.shape) < _RARE, 1 - _RARE, -_RARE)
    elif not has_intercept(columns[:, : len(columns.T) + 1 - len(model.tested_columns.T)]):
        drawn[..., samples] *= rng.choice([-1.0, 1.0], sources.shape)
    drawn = np.ascontiguousarray(drawn)
    return drawn - drawn @ columns @ columns.T, sources


def _usable(lengths: Floats, count: int) -> Indices:
    """Return so many positions of draws that the design has not swallowed."""
    if not len(usable := np.flatnonzero(lengths > 1e-3)):
        raise InputError(NOTHING_TO_DRAW)
    return np.resize(usable, count)


def rotated_contrasts(model: LinearModel, count: int, rng: np.random.Generator) -> Floats:
    """Return normal rows, orthogonal to the design but for its contrast.

    A sample weighs as in the contrast, and so does its variance.
    """
    others, contrast = model.columns[:, :-1], model.columns[:, -1]
    drawn = np.empty((len(contrast), count))
    drawn[np.argsort(model.sample_squares, kind="stable")] = rng.normal(size=drawn.shape)
    drawn *= np.abs(contrast)[:, None]
    return np.asarray(drawn - others @ (others.T @ drawn)).T


def permuted_tests(
    model: LinearModel, test: Test, contrasts: Floats, subsets: list[Indices]
) -> Iterator[Floats]:
    """Fit and test each contrast from scratch, on the subsets of the features in turn."""
    for number, contrast in enumerate(contrasts):
        rows = subsets[number % len(subsets)]
        permuted = fit_linear(
            model.residuals[rows],
            model.precision[rows],
            np.column_stack([model.columns, contrast]),
            model.prior.subset(rows),
            varies=np.ones(len(rows), dtype=bool),
        )
        if permuted.tested.any():
            yield test(permuted, rows[permuted.tested])


def feature_subsets(
    model: LinearModel, most: int, together: Indices | None = None
) -> list[Indices]:
    """Deal the features into like sets of about `most`, in an order that the data alone fix.

    Features that share a number in `together` go to the same set.
    """
    features = stable_order(model.sum_of_squares)
    features = features[(model.residual_df[features] > 1) & (model.sum_of_squares[features] > 0)]
    if not len(features):
        raise InputError(NOTHING_TO_DRAW)
    stride = -(-len(features) // most)
    if together is None:
        return [features[number::stride] for number in range(stride)]
    turn = pd.factorize(together[features])[0] % stride
    ends = np.cumsum(np.bincount(turn, minlength=stride))[:-1]
    return [rows for rows in np.split(features[np.argsort(turn, kind="stable")], ends) if len(rows)]


def has_intercept(columns: Floats) -> bool:
    """Whether the model under the null hypothesis has a mean, as paired differences do not."""
    return bool(np.allclose(columns[:, :-1] @ columns[:, :-1].sum(axis=0), 1))
