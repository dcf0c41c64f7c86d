"""The real null distribution of each block's K-S statistic, by rotating the samples.

The contrast is replaced by random directions, in the values that the null hypothesis leaves. That
keeps all the correlation there is, whatever the block model says of it. Each block has its own
null, which is exact for normal values and groups of one size.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from depmt.core.tails import rough_t_to_z, z_p_value
from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.block import BlockCorrelation
from depmt.correlation.theta import EstimatedBlocks
from depmt.inference.resampling import rotated_contrasts
from depmt.inference.sets.scores import null_residuals
from depmt.model.linear import LinearModel

# Draws double, from the first number, until so many exceed a block's own statistic (Besag and
# Clifford 1991), or until the blocks that are left can have the least q-value that is asked for.
_FIRST_DRAWS, _ENOUGH_BEYOND = 250, 20
# Numbers in one batch of features x draws, or of features x samples x columns.
_TILE_SIZE = 2**19
_LARGEST_DENSE = 1000


def ks_p_values(
    model: LinearModel,
    correlation: BlockCorrelation,
    blocks: list[Indices],
    alternative: str,
    least_q: float,
    seed: int,
) -> Floats:
    """Return a p-value for each of the `blocks`, which list their tested features."""
    values, rng = null_residuals(model) * model.precision, np.random.default_rng(seed)
    active, (beyond, draws) = np.ones(len(blocks), dtype=bool), np.zeros((2, len(blocks)))
    count = _FIRST_DRAWS
    while active.any() and draws.max() * least_q * active.sum() < len(blocks):
        directions = rotated_contrasts(model, count, rng).T
        for batch in _batches(blocks, active, model):
            rows = np.array([blocks[at] for at in batch])
            distances = _Distances.of(model, values, correlation, rows, alternative)
            own, step = distances(model.columns[:, -1:]), max(1, _TILE_SIZE // rows.size)
            for start in range(0, count, step):
                beyond[batch] += np.sum(
                    distances(directions[:, start : start + step]) >= own, axis=1
                )
        draws[active] += count
        active, count = beyond < _ENOUGH_BEYOND, int(draws.max())
    return np.asarray((beyond + 1) / (draws + 1))


def under_the_null(model: LinearModel, correlation: BlockCorrelation) -> BlockCorrelation:
    """Estimate a theta for each block again, with the contrast left in the residuals.

    One from the residuals alone is low just when a block has moved by chance, which would favour
    the real contrast over its rotations. A shared theta rests on so many pairs that it is kept.
    """
    if not (isinstance(correlation, EstimatedBlocks) and correlation.estimator.per_block):
        return correlation
    null = replace(
        model,
        residuals=null_residuals(model),
        sum_of_squares=model.sum_of_squares + model.coefficient**2 / model.unscaled_variance,
        residual_df=model.residual_df + 1,
    )
    tested = np.flatnonzero(model.tested)
    return correlation.estimator.correlation(null, tested).subset(tested)


def _batches(blocks: list[Indices], active: Flags, model: LinearModel) -> Iterator[Indices]:
    """Group the active blocks by size."""
    sizes = np.array([len(rows) for rows in blocks])
    for size in np.unique(sizes[active]):
        found = np.flatnonzero(active & (sizes == size))
        step = max(1, _TILE_SIZE // (size * max(model.columns.size, size)))
        yield from np.split(found, range(step, len(found), step))


@dataclass(frozen=True)
class _Distances:
    """The K-S distances of some blocks of one size, for any directions in place of the contrast.

    `basis` spans each feature's weighted nuisance columns. `total` is its sum of squares under the
    null hypothesis, with the prior's.
    """

    values: Floats
    weights: Floats
    basis: Floats
    total: Floats
    df: Floats
    full_df: float
    whiten: Callable[[Floats], Floats]
    alternative: str

    @classmethod
    def of(
        cls,
        model: LinearModel,
        values: Floats,
        correlation: BlockCorrelation,
        blocks: Indices,
        alternative: str,
    ) -> "_Distances":
        rows, moderated = blocks.ravel(), model.moderated
        weights = np.asarray(model.precision[rows], dtype=float)
        weights = weights[:1] if np.all(weights == 1) else weights
        weighted = model.nuisance.T * weights[:, None]
        sizes, vectors = np.linalg.eigh(weighted @ model.nuisance)
        scale = (sizes > 1e-10) / np.sqrt(np.maximum(sizes, 1e-10))
        basis = vectors.transpose(0, 2, 1) @ weighted * scale[:, :, None]
        df = moderated.df[rows]
        total = moderated.variance[rows] * (df + model.t[rows] ** 2)
        whiten = _whitener(correlation.subset(rows), *blocks.shape)
        full_df = float(moderated.df.max())
        return cls(
            values[rows], weights, basis, total[:, None], df[:, None], full_df, whiten, alternative
        )

    def __call__(self, directions: Floats) -> Floats:
        """Return blocks x directions."""
        information = self.weights @ directions**2
        for column in self.basis.transpose(1, 0, 2):
            information -= (column @ directions) ** 2
        along = self.values @ directions / np.sqrt(np.maximum(information, 1e-12))
        t = along / np.sqrt(np.maximum(self.total - along**2, 1e-12 * self.total) / self.df)
        full = self.full_df
        if self.df.min() < full:  # the t of the same p-value at the full df, by Wallace's formula
            z = rough_t_to_z(t, self.df) * (8 * full + 3) / (8 * full + 1)
            t = np.copysign(np.sqrt(full * np.expm1(z * z / full)), t)
        z = rough_t_to_z(self.whiten(t), np.array(max(full - 1, 1.0)))
        return largest_distance(z, self.alternative)


def largest_distance(z: Floats, alternative: str) -> Floats:
    """Return the K-S distance (equation 6) of z-scores that are blocks x members x draws.

    Decorrelation leaves a block's common change as a slight shift, which two-sided p-values hardly
    show. So a two-sided test takes the largest of their distance and those of the two sides.
    """
    steps = np.arange(1, z.shape[1] + 1)[:, None] / z.shape[1]
    p = np.sort(z_p_value(z, "greater" if alternative == "two-sided" else alternative), axis=1)
    if alternative == "two-sided":
        both = np.sort(2 * np.minimum(p, 1 - p), axis=1)
        p = np.minimum(np.minimum(p, 1 - p[:, ::-1]), both)
    return np.asarray(np.max(steps - p, axis=1))


def _whitener(part: BlockCorrelation, count: int, size: int) -> Callable[[Floats], Floats]:
    """Return a function from features x draws to blocks x members x draws, decorrelated."""
    if size > _LARGEST_DENSE:
        return lambda t: np.apply_along_axis(part.whiten, 0, t).reshape(count, size, -1)
    columns = [part.multiply(np.tile(unit, count)).reshape(count, size) for unit in np.eye(size)]
    values, vectors = np.linalg.eigh(np.stack(columns, axis=2))
    root = vectors / np.sqrt(values)[:, None] @ vectors.transpose(0, 2, 1)
    return lambda t: root @ t.reshape(count, size, -1)
