"""Evaluates a smooth, rising function, such as PFA's count of false rejections, at many points."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev

from depmt.core.types import Floats

_DEGREE = 24
# The interpolated values are right to about this share.
ACCURACY = 1e-11
_TINY = 1e-300
_NODES = 200


def evaluate_kinked(function: Callable[[float], float], points: Floats) -> Floats:
    """Return a rising function that is not smooth: by straight lines, if there are many points."""
    nodes = points if len(points) <= _NODES else np.linspace(points[0], points[-1], _NODES)
    values = np.array([function(node) for node in nodes])
    return values if nodes is points else np.interp(points, nodes, values)


def evaluate_rising(function: Callable[[float], float], points: Floats) -> Floats:
    """Return a function that is never negative at points in rising order.

    One value costs a pass over all features, so a stretch with many points is interpolated: by a
    Chebyshev series of the log, on an interval that is halved until the series has converged.
    """
    if len(points) <= 2 * _DEGREE:
        return np.array([function(point) for point in points])
    if function(points[-1]) <= _TINY:
        return np.zeros(len(points))

    def logs(nodes: Floats) -> Floats:
        return np.log([max(function(node), _TINY) for node in nodes])

    series = Chebyshev.interpolate(logs, _DEGREE, [points[0], points[-1]])
    if np.abs(series.coef[-3:]).max() <= ACCURACY:
        return np.asarray(np.exp(series(points)))
    middle = np.clip(np.searchsorted(points, (points[0] + points[-1]) / 2), 1, len(points) - 1)
    return np.concatenate([evaluate_rising(function, part) for part in np.split(points, [middle])])
