"""A partition of a fit's features into blocks, and one that is estimated from the residuals."""

from dataclasses import dataclass

import numpy as np

from depmt.core.errors import InputError
from depmt.core.types import Flags
from depmt.correlation.clusters import cluster_residuals
from depmt.correlation.partition import Partition
from depmt.model.linear import LinearModel, refit_on_samples

_LEAST_DF_IN_HALF = 3


@dataclass(frozen=True)
class Blocks:
    """`ordered` says that the input order within a block can mean something.

    `held_out` flags the samples that played no part in estimating the blocks, if any.
    """

    partition: Partition
    ordered: bool
    notes: tuple[str, ...] = ()
    held_out: Flags | None = None


def clustered(model: LinearModel) -> Blocks:
    """Cluster on half of the samples. Theta and the calibration then use the other half."""
    ranked = np.lexsort((model.sample_squares, model.columns[:, -1].round(9)))
    held_out = np.zeros(len(ranked), dtype=bool)
    held_out[ranked[1::2]] = True
    halves = [refit_on_samples(model, half, _LEAST_DF_IN_HALF) for half in (~held_out, held_out)]
    if halves[0] is None or halves[1] is None:
        raise InputError(
            "There are too few samples to estimate blocks: each half of them must leave "
            f"{_LEAST_DF_IN_HALF} residual degrees of freedom. Give the blocks, or leave them out."
        )
    clusters = cluster_residuals(halves[0])
    if clusters.max() < 0:
        raise InputError("No features are correlated enough to form a block. Leave the blocks out.")
    names = np.array([*(f"cluster {number + 1}" for number in range(clusters.max() + 1)), None])
    note = (
        "The blocks were estimated from half of the samples. theta comes from the other half, so "
        "that it does not count the chance correlations which formed them."
    )
    return Blocks(Partition.from_labels(names[clusters]), False, (note,), held_out)
