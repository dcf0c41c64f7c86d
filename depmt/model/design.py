"""The design in the form that is fitted: pairs absorbed, columns orthonormal, contrast last.

A pair of samples is replaced by its difference, which gives the same estimates as a column per
pair at none of the cost. Only an id with three or more samples gets a column of its own.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import labels
from depmt.core.linear_dependence import TOLERANCE, dependent_columns
from depmt.core.types import Floats, Indices
from depmt.model.terms import INTERCEPT, Terms

_NO_REPLICATES = (
    "There are no replicates: the design leaves no residual degrees of freedom, so no variance "
    "can be estimated. Add samples, or remove covariates."
)


@dataclass(frozen=True)
class Design:
    """A design on working samples: the differences `first` - `second`, then the samples `alone`.

    The last of the orthonormal `columns` is the contrast's direction, and the others span the
    model in which the contrast is zero. Its coefficient times `effect_scale` is the effect.
    """

    first: Indices
    second: Indices
    alone: Indices
    columns: Floats
    effect_scale: float
    description: str
    notes: tuple[str, ...]
    pooled: int = 0

    def pooled_within(self, indicators: Floats) -> "Design":
        """Add groups that only the variance allows for: `pooled` columns before the contrast's."""
        extra = self.working_values(indicators.T).T
        left, lengths, _ = np.linalg.svd(extra - self.columns @ (self.columns.T @ extra), False)
        added = left[:, lengths > TOLERANCE]
        columns = np.hstack([self.columns[:, :-1], added, self.columns[:, -1:]])
        if columns.shape[0] <= columns.shape[1]:
            raise InputError(_NO_REPLICATES)
        return replace(self, columns=columns, pooled=added.shape[1])

    def working_values(self, values: Floats) -> Floats:
        """Turn features x samples into a new array of features x working samples."""
        return _working(values, self.first, self.second, self.alone)

    def working_weights(self, weights: Floats) -> Floats:
        """Return the weights of the working samples, given positive ones of the samples."""
        paired = 2 / (1 / weights[:, self.first] + 1 / weights[:, self.second])
        return np.hstack([paired, weights[:, self.alone]])

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals of complete features x samples, by ordinary least squares."""
        working, n_pairs = self.working_values(values), len(self.first)
        working -= working @ self.columns @ self.columns.T
        residuals = np.zeros(values.shape)
        residuals[:, self.first] = working[:, :n_pairs] / np.sqrt(2)
        residuals[:, self.second] = -residuals[:, self.first]
        residuals[:, self.alone] = working[:, n_pairs:]
        return residuals


def make_design(terms: Terms, pairs: pd.Series | None = None) -> Design:
    """Check that the terms can be estimated, within `pairs` if given, and prepare them."""
    infinite = ~np.isfinite(terms.matrix).all(axis=0)
    if infinite.any():
        names = np.array(terms.sources)[infinite]
        raise InputError(f"The design has missing or infinite values in {listing(names)}.")
    _check_rank(terms.matrix, terms.sources)
    first = second = np.empty(0, dtype=np.intp)
    alone = np.arange(len(terms.matrix))
    nuisance: Floats = np.empty((len(alone), 0))
    if pairs is not None:
        terms = _within_pairs(terms, pairs)
        first, second, alone, nuisance = _split_pairs(pairs)
    matrix = _working(terms.matrix.T, first, second, alone).T

    # Reparametrise, so that the contrast is a multiple of the last coefficient alone.
    pivot = int(np.abs(terms.contrast).argmax())
    tested = matrix[:, pivot] / terms.contrast[pivot]
    others = np.delete(matrix - np.outer(tested, terms.contrast), pivot, axis=1)
    full = np.column_stack([nuisance, others, tested])
    if full.shape[0] <= full.shape[1]:
        raise InputError(_NO_REPLICATES)
    columns, triangle = np.linalg.qr(full)
    columns *= np.sign(np.diag(triangle))

    # Orient each difference along the contrast, so that the order of samples has no effect.
    flip = np.flatnonzero(columns[: len(first), -1] < 0)
    first[flip], second[flip] = second[flip], first[flip]
    columns[flip] *= -1
    scale = 1 / abs(float(triangle[-1, -1]))
    return Design(first, second, alone, columns, scale, terms.description, terms.notes)


def _working(values: Floats, first: Indices, second: Indices, alone: Indices) -> Floats:
    if not len(first):
        return values.take(alone, axis=1)
    differences = (values.take(first, axis=1) - values.take(second, axis=1)) / np.sqrt(2)
    return np.hstack([differences, values.take(alone, axis=1)])


def _pair_codes(pairs: pd.Series) -> tuple[Indices, Indices]:
    """Return each sample's pair as a number, and how many samples share that pair."""
    codes, _ = pd.factorize(np.array(labels(pairs)))
    return codes, np.bincount(codes)[codes]


def _split_pairs(pairs: pd.Series) -> tuple[Indices, Indices, Indices, Floats]:
    """Return the two members of each pair, the samples of larger sets, and those sets' columns."""
    codes, sizes = _pair_codes(pairs)
    paired = np.flatnonzero(sizes == 2)
    paired = paired[np.argsort(codes[paired], kind="stable")]
    alone = np.flatnonzero(sizes > 2)
    indicators = np.equal.outer(codes[alone], np.unique(codes[alone])).astype(float)
    padded = np.pad(indicators, ((len(paired) // 2, 0), (0, 0)))
    return paired[0::2].copy(), paired[1::2].copy(), alone, padded


def _within_pairs(terms: Terms, pairs: pd.Series) -> Terms:
    """Drop the intercept, which the pairs replace, and check that the rest varies within them."""
    codes, sizes = _pair_codes(pairs)
    if (sizes == 1).all():
        raise InputError(
            f"No two samples share a value of {pairs.name!r}, so there are no pairs. "
            "Name the column that says which samples belong together."
        )
    matrix, contrast, sources = terms.matrix, terms.contrast, terms.sources
    lengths = np.linalg.norm(matrix, axis=0)
    ones = np.full(len(matrix), len(matrix) ** -0.5)
    mixture = np.linalg.lstsq(matrix / lengths, ones, rcond=None)[0]
    has_intercept = np.linalg.norm(matrix / lengths @ mixture - ones) < TOLERANCE
    weights = contrast / lengths
    if has_intercept and abs(weights @ mixture) < TOLERANCE * np.linalg.norm(weights):
        kept = np.arange(len(sources)) != np.abs(mixture).argmax()
        matrix, contrast, lengths = matrix[:, kept], contrast[kept], lengths[kept]
        sources = [name for name, keep in zip(sources, kept, strict=True) if keep]

    centred = matrix - pd.DataFrame(matrix).groupby(codes).transform("mean").to_numpy()
    if confounded := dependent_columns(centred / lengths, sources):
        raise InputError(
            f"The design is confounded: {listing(confounded)} cannot be told apart from the pairs "
            f"in {pairs.name!r}. Pairing already adjusts for whatever is the same within a pair, "
            "so remove such a covariate; what is tested must differ within pairs."
        )
    notes = terms.notes
    if (sizes == 1).any():
        notes += (
            f"No partner in {pairs.name!r}, and so no part in the contrast, for "
            f"{counted(int(np.sum(sizes == 1)), 'sample')}: {listing(pairs.index[sizes == 1])}.",
        )
    n_sets = len(np.unique(codes[sizes > 1]))
    sets = counted(n_sets, "pair" if sizes.max() == 2 else "set")
    description = f"{terms.description}; paired by {pairs.name} ({sets})"
    return replace(
        terms,
        matrix=matrix,
        contrast=contrast,
        sources=sources,
        description=description,
        notes=notes,
    )


def _check_rank(matrix: Floats, sources: list[str]) -> None:
    lengths = np.linalg.norm(matrix, axis=0)
    confounded = dependent_columns(matrix / np.where(lengths > 0, lengths, 1), sources)
    if confounded:
        named = [name for name in confounded if name != INTERCEPT] or confounded
        cause = "cannot be told apart" if len(named) > 1 else "adds nothing to the other columns"
        raise InputError(
            f"The design is confounded: {listing(named)} {cause}. Remove a redundant column; a "
            "covariate that determines the groups cannot be adjusted for."
        )
