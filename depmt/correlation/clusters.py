"""Blocks estimated by clustering the residuals."""

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.model.linear import LinearModel

# Clusters merge for as long as the mean correlation between them is at least this.
_LEAST_CORRELATION = 0.4
# Average linkage needs every pair, so a larger table is first cut into parts of at most this size.
_LARGEST_PART = 2500
_SPLIT_STEPS = 5


def cluster_residuals(model: LinearModel) -> Indices:
    """Return a cluster's number for each input feature, or -1 for one that joins no other."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    varies = (model.sum_of_squares > 0) & (model.residual_df > 1)
    features = np.flatnonzero(model.tested)[varies]
    unit = model.scaled_residuals(rows=np.flatnonzero(varies))
    first_member = np.full(len(model.tested), -1)
    parts = [np.arange(len(unit))]
    while parts:
        rows = parts.pop()
        if len(rows) > _LARGEST_PART:
            parts += _halves(unit[rows], rows)
        elif len(rows) > 1:
            part = unit[rows]
            distance = np.maximum(1 - squareform(part @ part.T, checks=False), 0)
            tree = hierarchy.linkage(distance, "average")
            flat = hierarchy.fcluster(tree, 1 - _LEAST_CORRELATION, "distance")
            _, first, which, size = np.unique(
                flat, return_index=True, return_inverse=True, return_counts=True
            )
            first_member[features[rows]] = np.where(size > 1, features[rows][first], -1)[which]
    return np.unique(np.append(first_member, -1), return_inverse=True)[1][:-1] - 1


def _halves(unit: Floats, rows: Indices) -> list[Indices]:
    """Split features by two-means from their first principal component, at worst 1 to 3."""
    centred = unit - unit.mean(axis=0)
    side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    for _ in range(_SPLIT_STEPS):
        side = centred @ ((side > 0) @ centred)
    ranked = rows[np.argsort(side, kind="stable")]
    cut = np.clip(np.sum(side <= 0), len(rows) // 4, 3 * len(rows) // 4)
    return [np.sort(ranked[:cut]), np.sort(ranked[cut:])]
