"""Each feature's variance as its contrast feels it, whether or not the groups vary alike.

A squared residual counts by the square of its sample's weight in the estimate, over one less its
leverage. For two groups this is Welch's variance, and if they are of one size, the pooled variance.
The degrees of freedom are those of Bell and McCaffrey (2002).
"""

import numpy as np

from depmt.core.types import Flags, Floats, Indices

# Numbers in one batch of features x samples x columns.
_TILE_SIZE = 2**20
# A sample whose leverage is this near 1 has no residual.
_EXACT = 1e-6


def sample_shares(precision: Flags | Floats, columns: Floats, pooled: int = 0) -> Floats:
    """Return features x samples: how much each squared residual counts.

    The last column is the contrast's, and the `pooled` before it take no part in its estimate.
    """
    distinct, which = _distinct(precision)
    fitted = np.delete(columns, np.s_[columns.shape[1] - 1 - pooled : -1], axis=1)
    shares = np.empty(precision[distinct].shape)
    for tile in _tiles(len(distinct), columns):
        weights = precision[distinct[tile]]
        design, dual = _with_dual(weights, columns)
        free = (weights > 0) - np.einsum("mnk,mnk->mn", design, dual)
        squares = (_with_dual(weights, fitted)[1] if pooled else dual)[:, :, -1] ** 2
        # A sample that is a group by itself shows no variance, and borrows that of all the others.
        lone = np.sum(squares * (free < _EXACT), axis=1) / free.sum(axis=1)
        shares[tile] = (squares / np.maximum(free, _EXACT) + lone[:, None]) * (free >= _EXACT)
    return np.broadcast_to(shares, precision.shape) if len(shares) == 1 else shares[which]


def contrast_variance(
    residuals: Floats,
    precision: Flags | Floats,
    shares: Floats,
    columns: Floats,
    used: Flags | None = None,
) -> tuple[Floats, Floats]:
    """Return the variances and their degrees of freedom, for residuals of the `used` columns."""
    distinct, which = _distinct(precision)
    total, df = np.empty((2, len(distinct)))
    for tile in _tiles(len(distinct), columns):
        rows = distinct[tile]
        design, dual = _with_dual(precision[rows], columns, None if used is None else used[rows])
        total[tile], df[tile] = expected_squares(design, dual, shares[rows])
    weighted = residuals if precision.dtype == bool and precision.all() else residuals * precision
    squares = np.einsum("mn,mn,mn->m", residuals, weighted, shares)
    return squares / total[which], np.maximum(df.round(1), 1.0)[which]


def expected_squares(design: Floats, dual: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the mean of the residuals' squares summed by their shares, at unit variance; and df.

    `design` is features x samples x columns, and `dual` is X (X'X)^-1.
    """
    leverage = np.einsum("mnk,mnk->mn", design, dual)
    mixed = (dual * shares[:, :, None]).transpose(0, 2, 1) @ design
    total = np.maximum(np.sum(shares * (1 - leverage), axis=1), 1e-100)
    spread = np.sum(shares**2 * (1 - 2 * leverage), axis=1) + np.einsum("mij,mji->m", mixed, mixed)
    return total, total**2 / np.maximum(spread, 1e-200)


def _distinct(precision: Flags | Floats) -> tuple[Indices, Indices]:
    """Return the rows that must be worked out, and each row's place among them."""
    full = precision if precision.dtype == bool else precision == 1
    complete = np.ones(len(full), dtype=bool) if full.all() else full.all(axis=1)
    distinct = np.append(np.flatnonzero(~complete), np.flatnonzero(complete)[:1])
    return distinct, np.where(complete, len(distinct) - 1, np.cumsum(~complete) - 1)


def _tiles(count: int, columns: Floats) -> list[slice]:
    step = max(1, _TILE_SIZE // columns.size)
    return [slice(start, start + step) for start in range(0, count, step)]


def _with_dual(
    precision: Flags | Floats, columns: Floats, used: Flags | None = None
) -> tuple[Floats, Floats]:
    """Return each feature's weighted design X, and X (X'X)^-1. Aliased columns add nothing."""
    design = np.sqrt(precision, dtype=float)[:, :, None] * columns
    if used is not None:
        design *= used[:, None, :]
    gram = design.transpose(0, 2, 1) @ design + 1e-11 * np.eye(columns.shape[1])
    return design, design @ np.linalg.inv(gram)
