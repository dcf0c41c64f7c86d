"""Modules: groups of features that rise and fall together, found without the labels.

Only the values' correlations under the null hypothesis are used, and those say nothing of which
sample is in which group. So a module's score can be tested on the same samples (Läuter 1996).
"""

from dataclasses import dataclass, replace

import numpy as np

from depmt.core.tails import rough_t_to_z, z_p_value
from depmt.core.threads import by_rows, stacked_by_rows
from depmt.core.types import Floats, Indices
from depmt.correlation.principal import directions_of_gram
from depmt.inference.sets.scores import null_residuals
from depmt.model.linear import LinearModel
from depmt.procedures.adjustment import adjust

_MOST_COMPONENTS = 30
# A member has at least this correlation with its component, and one beyond chance at this FDR.
_LEAST_LOADING, _MEMBER_FDR = 0.4, 0.1
LEAST_SIZE = 5
# The rotation is fitted to at most so many features.
_ROTATED, _MOST_STEPS, _CONVERGED = 2000, 100, 1e-5


@dataclass(frozen=True)
class Partition:
    """Each tested feature's module, numbered from the largest, or -1; and its loading there."""

    labels: Indices
    loadings: Floats

    @property
    def sizes(self) -> Indices:
        """Each module's number of members."""
        return np.bincount(self.labels[self.labels >= 0])

    @property
    def members(self) -> np.ndarray:
        """Modules x tested features, with 1 for a member."""
        return np.asarray(np.equal.outer(np.arange(len(self.sizes)), self.labels), dtype=float)

    def correlations(self, model: LinearModel) -> Floats:
        """Return the members' mean correlation that the whole design leaves: that within groups."""
        rows = np.flatnonzero(self.labels >= 0)
        members = replace(self, labels=self.labels[rows]).members
        residuals = model.scaled_residuals(rows=rows)
        own = members @ np.einsum("mn,mn->m", residuals, residuals)
        return np.asarray(
            (np.sum((members @ residuals) ** 2, axis=1) - own) / (self.sizes * (self.sizes - 1))
        )


def find_modules(model: LinearModel) -> Partition:
    """Rotate the leading principal components, and give each feature to its largest loading.

    Each end of a component is a module of its own, so that a module's members move one way.
    """
    shape = model.residuals.shape
    null_df = model.residual_df + model.columns.shape[1] - model.nuisance.shape[1]

    def gram(rows: slice) -> Floats:
        values, lengths = _without_contrast(model.subset(rows))
        values *= (np.sqrt(null_df[rows]) / lengths)[:, None]
        return values.T @ values

    def correlations(rows: slice) -> Floats:
        values, lengths = _without_contrast(model.subset(rows))
        return np.asarray(values @ directions / lengths[:, None])

    whole = np.asarray(sum(by_rows(gram, shape, least=4 * shape[1])))
    unlabelled = replace(model, columns=model.nuisance, weights=None)
    directions = directions_of_gram(whole, unlabelled)[:, :_MOST_COMPONENTS].copy()
    m, k = len(model.residuals), directions.shape[1]
    if not k:
        return Partition(np.full(m, -1), np.zeros(m))
    loadings = stacked_by_rows(correlations, shape)
    rotation = varimax(_telling(loadings))
    loadings = loadings @ rotation
    if not model.observed.all():
        loadings /= np.sqrt(np.maximum(model.observed @ (directions @ rotation) ** 2, 1e-9))
    component = np.abs(loadings).argmax(axis=1)
    signed = loadings[np.arange(m), component]
    size, df = np.minimum(np.abs(signed), 1 - 1e-9), np.maximum(null_df - 1, 1)
    p = z_p_value(rough_t_to_z(size * np.sqrt(df / (1 - size**2)), df), "greater")

    found, ends = [], np.where(size >= _LEAST_LOADING, 2 * component + (signed < 0), -1)
    for end in range(2 * k):
        rows = np.flatnonzero(ends == end)
        # Every feature had its chance to join, so all count among the tests.
        if len(rows) >= LEAST_SIZE:
            rows = rows[adjust(p[rows]) * m / len(rows) <= _MEMBER_FDR]
        found += [rows] * (len(rows) >= LEAST_SIZE)
    labels = np.full(m, -1)
    for number, rows in enumerate(sorted(found, key=lambda rows: (-len(rows), -size[rows].sum()))):
        labels[rows] = number
    return Partition(labels, size)


def _without_contrast(model: LinearModel) -> tuple[Floats, Floats]:
    """Return the residuals under the null hypothesis, with any weights in them; and their norms."""
    values = null_residuals(model)
    if model.weights is not None:
        values *= np.sqrt(model.weights)
    return values, np.sqrt(np.maximum(np.einsum("mn,mn->m", values, values), 1e-300))


def _telling(loadings: Floats) -> Floats:
    """Return the rows that could join a module; if they are many, an even sample of them."""
    lengths = np.sqrt(np.einsum("mk,mk->m", loadings, loadings))
    rows = np.argsort(-lengths)[: np.sum(lengths >= _LEAST_LOADING)]
    return np.asarray(loadings[rows[:: max(1, -(-len(rows) // _ROTATED))]])


def varimax(loadings: Floats) -> Floats:
    """Return the rotation that makes the squared loadings vary most (Kaiser 1958)."""
    rotation, last = np.eye(loadings.shape[1]), 0.0
    gram = loadings.T @ loadings
    rotated, cubes = np.empty(loadings.shape), np.empty(loadings.shape)
    for _ in range(_MOST_STEPS if len(loadings) else 0):
        np.matmul(loadings, rotation, out=rotated)
        np.multiply(rotated, rotated, out=cubes)
        cubes *= rotated
        # The gradient is L'(R^3 - R mean(R^2)) for R = L T, whose second part needs only L'L.
        turned = gram @ rotation
        centring = turned * np.sum(rotation * turned, axis=0) / len(loadings)
        left, values, right = np.linalg.svd(loadings.T @ cubes - centring)
        rotation = left @ right
        if values.sum() <= last * (1 + _CONVERGED):
            break
        last = values.sum()
    return rotation
