"""The design in the form that is fitted: pairs absorbed, columns orthonormal, contrast last.

A pair of samples is replaced by its difference, which gives the same estimates as a column per
pair at none of the cost. An id with three or more samples gets a leading column, which the
regression absorbs.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import label, labels
from depmt.core.linear_dependence import TOLERANCE, dependent_columns, span
from depmt.core.types import Floats, Indices
from depmt.model.design.terms import INTERCEPT, Groups, Terms

_NO_REPLICATES = (
    "There are no replicates: the design leaves no residual degrees of freedom, so no variance "
    "can be estimated. Add samples, or remove covariates."
)


@dataclass(frozen=True)
class Subjects:
    """The subject of each sample, as a number from 0, and how alike its samples are.

    `correlation` is the features' consensus, and `by_feature` each input feature's own, or NaN.
    Both are None until they are estimated.
    """

    name: str
    codes: Indices
    correlation: float | None = None
    by_feature: Floats | None = None


@dataclass(frozen=True)
class TermColumns:
    """What the last columns of an F-test's design stand for.

    Their coefficients times `estimators` are the named effects. Those times `fitted`, which is
    samples x effects, are the term's part of each value.
    """

    names: tuple[str, ...]
    estimators: Floats
    fitted: Floats

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.estimators)


@dataclass(frozen=True)
class Design:
    """A design on working samples: the differences `first` - `second`, then the samples `alone`.

    The last of the orthonormal `columns` is the contrast's direction, and the others span the
    model in which the contrast is zero. Its coefficient times `effect_scale` is the effect.
    `sample_weights` are for `scatter`: a Study's weights hold them already. With a `term`, several
    of the last columns are tested together.
    """

    first: Indices
    second: Indices
    alone: Indices
    columns: Floats
    effect_scale: float
    description: str
    notes: tuple[str, ...]
    pooled: int = 0
    groups: Groups | None = None
    subjects: Subjects | None = None
    sample_weights: Floats | None = None
    name: str = ""
    term: TermColumns | None = None

    def contrasts(self, orthogonal: bool = False) -> list["Design"]:
        """Return a design for each effect of a term, or for each of its columns; or this one."""
        if (term := self.term) is None:
            return [self]
        found = []
        for vector in np.eye(term.width) if orthogonal else term.estimators.T:
            scale, others = np.linalg.norm(vector), np.linalg.svd(vector[:, None])[0][:, 1:]
            turned = self.columns[:, -term.width :] @ np.column_stack([others, vector / scale])
            columns = np.hstack([self.columns[:, : -term.width], turned])
            found.append(replace(self, columns=columns, effect_scale=float(scale), term=None))
        return found

    def like(self, other: "Design") -> "Design":
        """Take over what was estimated for another contrast of the same terms."""
        return replace(self, subjects=other.subjects, sample_weights=other.sample_weights)

    def has_residuals_of(self, other: "Design") -> bool:
        """Say whether two contrasts of the same terms have the same working residuals."""
        if self.columns.shape != other.columns.shape or not np.array_equal(self.first, other.first):
            return False
        return np.allclose(other.columns @ (other.columns.T @ self.columns), self.columns)

    def pooled_within(self, indicators: Floats) -> "Design":
        """Add groups that only the variance allows for: `pooled` columns before the contrast's."""
        extra = self.working_values(indicators.T).T
        added = span(extra - self.columns @ (self.columns.T @ extra))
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

    def by_sample(self, working: Floats, n_samples: int) -> Floats:
        """Turn rows of working samples into rows of samples: a pair shares its difference."""
        n_pairs, found = len(self.first), np.zeros((n_samples, working.shape[1]))
        found[self.first] = working[:n_pairs] / np.sqrt(2)
        found[self.second] = -found[self.first]
        found[self.alone] = working[n_pairs:]
        return found

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals of complete features x samples, by ordinary least squares."""
        working, n_pairs = self.working_values(values), len(self.first)
        working -= working @ self.columns @ self.columns.T
        residuals = np.zeros(values.shape)
        residuals[:, self.first] = working[:, :n_pairs] / np.sqrt(2)
        residuals[:, self.second] = -residuals[:, self.first]
        residuals[:, self.alone] = working[:, n_pairs:]
        return residuals

    def scatter(self, values: Floats) -> tuple[Floats, Floats]:
        """Return complete features' residuals and variances, as limma's lmFit would.

        The fit allows for the samples' weights and the subjects' correlation, once they are known.
        """
        n_samples, df = values.shape[1], self.columns.shape[0] - self.columns.shape[1]
        correlation = None if self.subjects is None else self.subjects.correlation
        if self.sample_weights is None and correlation is None:
            residuals = self.residuals(values)
            return residuals, np.sum(residuals**2, axis=1) / df
        covariance = np.eye(n_samples)
        if self.subjects is not None and correlation is not None:
            together = np.equal.outer(self.subjects.codes, self.subjects.codes)
            covariance += correlation * (together - covariance)
        if self.sample_weights is not None:
            covariance /= np.sqrt(np.outer(self.sample_weights, self.sample_weights))
        free = np.linalg.eigh(self.residuals(np.eye(n_samples)))[1][:, -df:]
        solved = values @ (free @ np.linalg.solve(free.T @ covariance @ free, free.T))
        residuals = solved @ covariance
        return residuals, np.sum(residuals * solved, axis=1) / df


def design_of(terms: Terms, sheet: pd.DataFrame, pair: object, subject: object) -> Design:
    """Prepare the terms, with the sheet's columns of pairs and of subjects if they are named."""
    pairs = None if pair is None else sheet[label(pair)]
    if subject is None:
        return make_design(terms, pairs)
    subjects = sheet[label(subject)]
    codes, sizes = _codes(subjects)
    if pairs is not None and np.array_equal(codes, _codes(pairs)[0]):
        note = f"The subjects in {subjects.name!r} are the pairs, which allow for them already."
        return make_design(replace(terms, notes=(*terms.notes, note)), pairs)
    return with_subjects(make_design(terms, pairs, differences=sizes.max() == 1), subjects)


def with_subjects(design: Design, subjects: pd.Series, correlation: float | None = None) -> Design:
    """Let the samples of a subject be correlated. The design must not take differences."""
    (codes, sizes), name = _codes(subjects), str(subjects.name)
    if sizes.max() == 1:
        note = f"Each subject in {name!r} has one sample, so the samples are taken as independent."
        return replace(design, notes=(*design.notes, note))
    if not codes.any():
        raise InputError(
            f"All samples have the same subject in {name!r}, so nothing shows how subjects vary. "
            "Name the column that tells the subjects apart; or leave subject out, for a result "
            "that holds for this one subject only."
        )
    description = f"{design.description}; {counted(int(codes.max()) + 1, 'subject')} in {name}"
    return replace(design, subjects=Subjects(name, codes, correlation), description=description)


def make_design(terms: Terms, pairs: pd.Series | None = None, differences: bool = True) -> Design:
    """Check that the contrast can be estimated, within `pairs` if given, and prepare it.

    Without `differences`, a pair gets a column as a larger set does.
    """
    infinite = ~np.isfinite(terms.matrix).all(axis=0)
    if infinite.any():
        names = np.array(terms.sources)[infinite]
        raise InputError(f"The design has missing or infinite values in {listing(names)}.")

    # Reparametrise, so that the contrast is a multiple of the last coefficient alone.
    pivot = int(np.abs(terms.contrast).argmax())
    tested = terms.matrix[:, pivot] / terms.contrast[pivot]
    others = np.delete(terms.matrix - np.outer(tested, terms.contrast), pivot, axis=1)
    matrix = np.column_stack([others, tested])
    first = second = np.empty(0, dtype=np.intp)
    alone = np.arange(len(matrix))
    sets: Floats = np.empty((len(alone), 0))
    if pairs is None:
        _check_rank(terms.matrix, terms.sources)
    else:
        matrix, terms = _within_pairs(matrix, terms, pairs), _described(terms, pairs)
        first, second, alone, sets = _split_pairs(pairs, differences)
    matrix = _working(matrix.T, first, second, alone).T
    if matrix.shape[0] <= matrix.shape[1] + sets.shape[1]:
        raise InputError(_NO_REPLICATES)
    columns, triangle = np.linalg.qr(matrix)
    columns = np.hstack([sets, columns * np.sign(np.diag(triangle))])

    # Orient each difference along the contrast, or if it has no part in that, along the first term
    # that differs within it. The order of the samples then has no effect.
    along = np.column_stack([columns[: len(first), -1], terms.matrix[first] - terms.matrix[second]])
    flip = np.flatnonzero(leading_signs(along) < 0)
    first[flip], second[flip] = second[flip], first[flip]
    columns[flip] *= -1
    scale = 1 / abs(float(triangle[-1, -1]))
    design = Design(first, second, alone, columns, scale, terms.description, terms.notes)
    return replace(design, groups=terms.groups, name=terms.name)


def leading_signs(matrix: Floats) -> Floats:
    """Return the sign of the first entry in each row that is more than rounding error."""
    return np.asarray(np.sign(matrix[np.arange(len(matrix)), (np.abs(matrix) > 1e-12).argmax(1)]))


def _working(values: Floats, first: Indices, second: Indices, alone: Indices) -> Floats:
    if not len(first):
        if np.array_equal(alone, np.arange(values.shape[1])):
            return values.copy(order="C")
        return values.take(alone, axis=1)
    differences = (values.take(first, axis=1) - values.take(second, axis=1)) / np.sqrt(2)
    return np.hstack([differences, values.take(alone, axis=1)])


def _codes(ids: pd.Series) -> tuple[Indices, Indices]:
    """Return each sample's id as a number, and how many samples share that id."""
    codes, _ = pd.factorize(np.array(labels(ids)))
    return codes, np.bincount(codes)[codes]


def _split_pairs(pairs: pd.Series, differences: bool) -> tuple[Indices, Indices, Indices, Floats]:
    """Return the two members of each pair, the samples of larger sets, and those sets' columns."""
    codes, sizes = _codes(pairs)
    paired = np.flatnonzero((sizes == 2) & differences)
    paired = paired[np.argsort(codes[paired], kind="stable")]
    alone = np.flatnonzero(sizes > (2 if differences else 0))
    columns = np.equal.outer(codes[alone], np.unique(codes[alone])) / np.sqrt(sizes[alone, None])
    padded = np.pad(columns, ((len(paired) // 2, 0), (0, 0)))
    return paired[0::2].copy(), paired[1::2].copy(), alone, padded


def _centred(matrix: Floats, pairs: pd.Series) -> Floats:
    """Give each column unit length, and then take each pair's mean from it."""
    lengths = np.linalg.norm(matrix, axis=0)
    scaled = matrix / np.where(lengths > 0, lengths, 1)
    means = pd.DataFrame(scaled).groupby(_codes(pairs)[0]).transform("mean")
    return np.asarray(scaled - means.to_numpy())


def _within_pairs(matrix: Floats, terms: Terms, pairs: pd.Series) -> Floats:
    """Keep what varies within pairs: a basis of the other columns, and then the tested one."""
    if _codes(pairs)[1].max() == 1:
        raise InputError(
            f"No two samples share a value of {pairs.name!r}, so there are no pairs. "
            "Name the column that says which samples belong together."
        )
    centred = _centred(matrix, pairs)
    basis, tested = span(centred[:, :-1]), centred[:, -1]
    if np.linalg.norm(tested - basis @ (tested @ basis)) > TOLERANCE:
        return np.column_stack([basis, tested * np.linalg.norm(matrix[:, -1])])

    names = list(dict.fromkeys(np.array(terms.sources)[terms.contrast != 0].tolist()))
    involved = dependent_columns(_centred(terms.matrix, pairs), terms.sources)
    also = [name for name in involved if name not in (*names, *_absorbed(terms, pairs))]
    if also:
        raise InputError(
            f"The design is confounded: within the pairs in {pairs.name!r}, this contrast of "
            f"{listing(names)} cannot be told apart from {listing(also)}. Remove that term or, if "
            f"the contrast compares different ids, give {pairs.name!r} as subject instead of pair."
        )
    raise InputError(
        f"The design is confounded: {listing(names)} cannot be told apart from the pairs in "
        f"{pairs.name!r}, as this contrast compares different ids, and pairing takes their "
        f"differences away. Give {pairs.name!r} as subject (--subject) instead of pair."
    )


def _absorbed(terms: Terms, pairs: pd.Series) -> list[str]:
    """Name the terms that are the same within every pair."""
    varies = np.linalg.norm(_centred(terms.matrix, pairs), axis=0) > TOLERANCE
    varying = set(np.array(terms.sources)[varies].tolist())
    return [name for name in dict.fromkeys(terms.sources) if name not in varying]


def _described(terms: Terms, pairs: pd.Series) -> Terms:
    """Add the pairs to the description, and to the notes whatever they leave out."""
    (codes, sizes), notes = _codes(pairs), terms.notes
    varying = np.array(terms.sources)[np.ptp(terms.matrix, axis=0) > 0]
    if absorbed := [name for name in _absorbed(terms, pairs) if name in varying]:
        notes += (
            f"Dropped from the design: {listing(absorbed)}. Pairing by {pairs.name!r} already "
            "adjusts for whatever is the same within each pair.",
        )
    if (sizes == 1).any():
        notes += (
            f"No partner in {pairs.name!r}, and so no part in the contrast, for "
            f"{counted(int(np.sum(sizes == 1)), 'sample')}: {listing(pairs.index[sizes == 1])}.",
        )
    sets = counted(len(np.unique(codes[sizes > 1])), "pair" if sizes.max() == 2 else "set")
    description = f"{terms.description}; paired by {pairs.name} ({sets})"
    return replace(terms, description=description, notes=notes)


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
