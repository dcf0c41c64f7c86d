"""Spline bases."""

import numpy as np

from depmt.core.types import Floats


def natural_spline_basis(x: Floats, size: int) -> Floats:
    """Return a natural cubic basis that spans the constant, with `size` knots at quantiles.

    Each column is 1 at its own knot and 0 at the others. Loading scipy's splines for this would
    take longer than a usual analysis.
    """
    knots = np.unique(np.quantile(x, np.linspace(0, 1, size)))
    gaps, values = np.diff(knots), np.eye(len(knots))
    # The second derivatives are 0 at both ends, and make the slopes agree at the other knots.
    system = np.diag(2 * (gaps[:-1] + gaps[1:]))
    inner = np.arange(len(system) - 1)
    system[inner, inner + 1] = system[inner + 1, inner] = gaps[1:-1]
    bends = np.zeros(values.shape)
    bends[1:-1] = np.linalg.solve(system, np.diff(np.diff(values, axis=0) / gaps[:, None], axis=0))
    piece = np.searchsorted(knots[1:-1], x, side="right")
    after = (x - knots[piece]) / gaps[piece]
    before, squares = 1 - after, gaps[piece] ** 2
    return np.asarray(
        sum(
            share * (values.T.take(at, 1) + (share**2 - 1) * squares * bends.T.take(at, 1))
            for at, share in ((piece, before), (piece + 1, after))
        )
    ).T


def natural_b_splines(x: Floats, inner: Floats) -> Floats:
    """Return the basis of R's `ns`, so that coefficients mean what they do there.

    It spans the cubic B-splines that are 0 at the lowest x, and straight at both ends.
    """
    from scipy.interpolate import BSpline

    ends = np.array([x.min(), x.max()])
    knots = np.sort(np.concatenate([np.repeat(ends, 4), inner]))
    splines = BSpline(knots, np.eye(len(knots) - 4)[:, 1:], 3)
    straight = np.linalg.qr(splines(ends, nu=2).T, mode="complete")[0][:, 2:]
    return np.asarray(splines(x) @ straight)
