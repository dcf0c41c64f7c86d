"""The step-down that MRD and BSD share. They differ in their score, and in when they stop."""

from collections.abc import Callable

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.correlation.base import ActiveSet


def step_down(state: ActiveSet, passes: Callable[[float, float, int], bool]) -> list[int]:
    """Remove the strongest feature for as long as it passes, and return those removed, in order.

    `passes` takes that feature's y_j and B_jj, and the number of the stage, counted from 1.
    """
    order = []
    n_tests = len(state.active)
    for stage in range(n_tests - int(state.active.sum()) + 1, n_tests + 1):
        feature, weighted, precision = state.strongest()
        if not passes(weighted, precision, stage):
            break
        state.remove_strongest()
        order.append(feature)
    return order


def stages(order: list[int] | Indices, n_tests: int) -> Floats:
    """Return the stage at which each feature was rejected, or NaN."""
    stage = np.full(n_tests, np.nan)
    stage[order] = np.arange(1, len(order) + 1)
    return stage
