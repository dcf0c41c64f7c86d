"""Spline bases."""

import numpy as np

from depmt.core.types import Floats


def natural_spline_basis(x: Floats, size: int) -> Floats:
    """Return a natural cubic basis that spans the constant, with `size` knots at quantiles."""
    from scipy.interpolate import CubicSpline

    knots = np.unique(np.quantile(x, np.linspace(0, 1, size)))
    return np.asarray(CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(x))
