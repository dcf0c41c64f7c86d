"""A contribution where the data, given the conditioning statistic, have finitely many outcomes."""

import numpy as np

from depmt.core.types import Flags, Floats, Indices
from depmt.procedures.dbh.decision import NUDGE

# The p-values of all tests, over the outcomes of one batch.
_BATCH_SIZE = 2**18


def batches(outcomes: Indices, width: int) -> list[Indices]:
    """Split outcomes that take `width` numbers each."""
    step = max(1, _BATCH_SIZE // width)
    return [outcomes[start : start + step] for start in range(0, len(outcomes), step)]


def integrand(p: Floats, own: int, q: float, baseline: float) -> Floats:
    """Return what equation 29 averages. `p` has a row of all p-values for each outcome."""
    ordered = np.sort(p, axis=1)
    counted = _step_up(ordered, p[:, own], q * NUDGE)[1]
    rejections, among = _step_up(ordered, p[:, own], baseline)
    return np.asarray(counted / (rejections + ~among))


def _step_up(ordered: Floats, own: Floats, level: float) -> tuple[Indices, Flags]:
    """Return BH's number of rejections in each row, and whether the candidate is among them."""
    ranks = np.arange(1, ordered.shape[1] + 1)
    # This rounds as `adjust` does, so that an outcome on a threshold counts as if it were observed.
    count = ((ordered / (ranks / len(ranks)) <= level) * ranks).max(axis=1)
    return count, (count > 0) & (own <= ordered[np.arange(len(count)), count - 1])
