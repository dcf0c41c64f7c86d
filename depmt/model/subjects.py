"""Designs with subjects: limma's estimate, with its variance taken from the subjects themselves.

The effect is that of generalised least squares under the consensus correlation. It is a sum with a
term for each subject, and that term becomes the subject's one working sample: its mean for a
contrast between subjects, and its own difference for one within them. These are independent
whatever a feature's true correlation, so their scatter gives honest variances and degrees of
freedom.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.linear_dependence import TOLERANCE
from depmt.core.types import Flags, Floats, Indices
from depmt.model.consensus import membership, tiles, with_correlation
from depmt.model.design import Design, Subjects, leading_signs
from depmt.model.linear import EXACT_FIT, VariancePrior
from depmt.model.regression import ALIASED, regress, residuals_of

# A stratum, or a subject beside the average one, with less than this share of the contrast's
# information does not shape the working samples. The variance still allows for its part.
_MINOR = 0.1
# A working sample is missing if its observed samples hold less than this of its profile's squares.
_UNSEEN = 0.01


@dataclass(frozen=True)
class ConsensusFit:
    """limma's fit under the consensus correlation, for every input feature.

    `usable` is False where the subjects' working samples suggest an estimate that it lacks.
    """

    correlation: float
    coefficient: Floats
    unscaled_variance: Floats
    sum_of_squares: Floats
    df: Floats
    usable: Flags

    @property
    def sigma(self) -> Floats:
        """The residual standard deviation."""
        return np.asarray(np.sqrt(self.sum_of_squares / np.where(self.df > 0, self.df, np.nan)))

    def t(self, prior: VariancePrior, informs: Flags) -> Floats:
        """Return limma's t, with a prior from the flagged features."""
        informs = informs & (self.df > 0)
        moderated = prior.subset(informs).apply(self.sum_of_squares[informs], self.df[informs])
        variance = np.full(len(informs), np.nan)
        variance[informs] = np.where(moderated.variance > 0, moderated.variance, np.nan)
        return np.asarray(self.coefficient / np.sqrt(variance * self.unscaled_variance))


@dataclass(frozen=True)
class SubjectDesign(Design):
    """A design with one working sample a subject: the coefficient of its values on its profile.

    `profile` has a number for each sample, with a mean square of 1 in each of the `kept` subjects
    and 0 in the others. `samples` is the design on the samples.
    """

    samples: Design = field(kw_only=True)
    profile: Floats = field(kw_only=True)
    kept: Indices = field(kw_only=True)

    def working_values(self, values: Floats) -> Floats:
        """Turn features x samples into a new array of features x subjects."""
        observed = ~np.isnan(values.T)
        precision = _Precision(self._subjects, observed * 1.0)
        found, weights, _ = precision.along(self.profile, np.where(observed, values.T, 0.0))
        return np.where(weights > 0, found, np.nan)[self.kept].T

    def working_weights(self, weights: Floats) -> Floats:
        """Return the weights of the subjects, given positive ones of the samples."""
        precision = _Precision(self._subjects, np.sqrt(weights.T))
        return precision.along(self.profile, weights.T)[1][self.kept].T

    def by_sample(self, working: Floats, n_samples: int) -> Floats:
        """Turn rows of subjects into rows of samples, along the profiles."""
        codes = self._subjects.codes
        found = np.zeros((codes.max() + 1, working.shape[1]))
        found[self.kept] = working
        return np.asarray(found[codes] * self.profile[:, None])

    def residuals(self, values: Floats) -> Floats:
        """Return the samples' residuals, by ordinary least squares."""
        return self.samples.residuals(values)

    def scatter(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the samples' residuals and variances."""
        return self.samples.scatter(values)

    def has_residuals_of(self, other: Design) -> bool:
        """Say whether two contrasts of the same terms have the same working residuals."""
        alike = isinstance(other, SubjectDesign) and np.allclose(self.profile, other.profile)
        return alike and super().has_residuals_of(other)

    @property
    def _subjects(self) -> Subjects:
        assert self.subjects is not None
        return self.subjects


class _Precision:
    """The inverse correlation of some features' observed samples. Arrays are samples x features.

    It acts on values that have been multiplied by `root`, the roots of their weights.
    """

    def __init__(self, subjects: Subjects, root: Floats) -> None:
        assert subjects.correlation is not None
        self.codes, self.correlation, self.root = subjects.codes, subjects.correlation, root
        self.member: Any = membership(subjects.codes)
        self.observed = root > 0
        sizes = np.maximum(self.sums(self.observed * 1.0), 1)
        self.shrinkage = self.correlation / (1 + (sizes - 1) * self.correlation)

    def sums(self, values: Floats) -> Floats:
        """Add up each subject's samples."""
        return np.asarray(self.member @ values)

    def times(self, values: Floats) -> Floats:
        """Multiply by the inverse correlation."""
        shared = (self.shrinkage * self.sums(values))[self.codes] * self.observed
        return np.asarray((values - shared) / (1 - self.correlation))

    def along(self, profile: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each subject's coefficient on its profile, its weight, and its samples' parts."""
        scaled = profile[:, None] * self.root
        dual = self.times(scaled)
        weights = self.sums(dual * scaled)
        weights *= self.sums(profile[:, None] ** 2 * self.observed) > _UNSEEN
        dual *= np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)[self.codes]
        return self.sums(dual * values), weights, dual

    def variances(self, combination: Floats, correlation: Floats | float) -> Floats:
        """Return the variance of each subject's part of a sum, under another correlation."""
        apart, together = self.sums(combination**2), self.sums(combination) ** 2
        return np.asarray((1 - correlation) * apart + correlation * together)

    def orthonormal(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the columns after Gram-Schmidt, those times the inverse, and the lengths it left.

        An aliased column has length 0, and becomes zeros.
        """
        basis, duals = np.empty((2, columns.shape[1], *self.root.shape))
        lengths = np.empty((columns.shape[1], self.root.shape[1]))
        least = ALIASED * np.mean(self.root**2, axis=0)
        for k, column in enumerate(columns.T):
            left = column[:, None] * self.root
            left -= np.einsum("jnm,jm->nm", basis[:k], np.einsum("jnm,nm->jm", duals[:k], left))
            dual = self.times(left)
            squares = np.einsum("nm,nm->m", left, dual)
            inverse = (squares > least) / np.sqrt(np.maximum(squares, least))
            basis[k], duals[k], lengths[k] = left * inverse, dual * inverse, squares * inverse
        return basis, duals, lengths


def fit_subjects(
    values: Floats, weights: Floats | None, design: Design
) -> tuple[SubjectDesign, Floats, Flags | Floats, ConsensusFit]:
    """Return the design on subjects, working values and their weights or flags, and limma's fit.

    Least squares on the working values gives limma's effect, with the subjects' own variance.
    """
    subjects = design.subjects
    assert subjects is not None
    if subjects.by_feature is None:
        subjects = with_correlation(subjects, values, weights, design.columns)
    assert subjects.correlation is not None
    assert subjects.by_feature is not None
    reduced = on_subjects(replace(design, subjects=subjects))
    own = np.maximum(np.nan_to_num(subjects.by_feature, nan=subjects.correlation), 0)

    working, precision = np.zeros((2, len(values), len(reduced.kept)))
    figures = np.zeros((5, len(values)))
    for rows, tile, root in tiles(values, weights, design.columns.shape[1]):
        found = _fit_tile(tile * root, _Precision(subjects, root), reduced, own[rows])
        working[rows], precision[rows], figures[:, rows] = found
    coefficient, length, squares, df, variance = figures
    estimable = length > 0

    # Scale the subjects' residuals, so that the ordinary formula gives the variance just found.
    columns, observed = reduced.columns, precision > 0
    flags_or_weights: Flags | Floats = precision
    if np.allclose(precision[observed], precision.max(), rtol=1e-9, atol=0):
        flags_or_weights = observed
    whole = regress(working, flags_or_weights, columns[:, :-1], columns[:, -1:])
    residuals = residuals_of(working, observed, columns, whole.coefficients)
    scatter = np.sum(residuals**2 * flags_or_weights, axis=1) / np.maximum(whole.df, 1)
    if reduced.pooled:
        whole = regress(
            working, flags_or_weights, columns[:, : -1 - reduced.pooled], columns[:, -1:]
        )
    ratio = design.effect_scale / reduced.effect_scale
    usual = scatter * whole.unscaled_variance(np.ones(1))
    factor = np.divide(variance * ratio**2, usual, out=np.ones(len(usual)), where=usual > 0)
    residuals *= np.sqrt(np.where(estimable, factor, 1.0))[:, None]
    working = (residuals + np.outer(coefficient * ratio, columns[:, -1])) * observed

    unscaled = np.divide(1, length**2, out=np.full(len(length), np.nan), where=estimable)
    usable = estimable | ~whole.used[:, 0]
    consensus = ConsensusFit(subjects.correlation, coefficient, unscaled, squares, df, usable)
    return reduced, working, flags_or_weights, consensus


def _fit_tile(
    values: Floats, precision: _Precision, design: SubjectDesign, own: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the subjects' residuals and weights, and five figures for each feature."""
    columns, at = _in_order(design.samples)
    basis, duals, lengths = precision.orthonormal(columns)
    rotated = np.einsum("knm,nm->km", duals, values)
    residuals = values - np.einsum("knm,km->nm", basis, rotated)
    squares = np.einsum("nm,nm->m", residuals, precision.times(residuals))
    exact = squares <= EXACT_FIT * np.sum(rotated**2, axis=0)
    residuals[:, exact], squares[exact] = 0.0, 0.0
    df = precision.observed.sum(axis=0) - np.sum(lengths > 0, axis=0)
    estimator = duals[at] / np.where(lengths[at] > 0, lengths[at], 1)

    working, weights, dual = precision.along(design.profile, residuals)
    leverage = weights * sum(precision.sums(dual * column) ** 2 for column in basis)
    # Subjects of unlike make-up have equal variances only if the consensus is this feature's
    # correlation. Take the larger of the answers under it and under the feature's own.
    multiples = []
    for correlation in (precision.correlation, own):
        expected = np.sum(weights * precision.variances(dual, correlation) * (1 - leverage), axis=0)
        actual = precision.variances(estimator, correlation).sum(axis=0)
        multiples.append(actual / np.maximum(expected, 1e-8))
    variance = np.sum(weights * working**2, axis=0) * np.maximum(*multiples)
    figures = np.stack([np.sum(estimator * values, axis=0), lengths[at], squares, df, variance])
    return working[design.kept].T, weights[design.kept].T, figures


def _in_order(design: Design) -> tuple[Floats, int]:
    """Return the columns with the pooled ones after the contrast's, and the contrast's position."""
    at, columns = design.columns.shape[1] - 1 - design.pooled, design.columns
    return np.hstack([columns[:, :at], columns[:, -1:], columns[:, at:-1]]), at


def on_subjects(design: Design) -> SubjectDesign:
    """Return the design of the subjects' working samples. Their correlation must be known."""
    subjects = design.subjects
    assert subjects is not None
    precision = _Precision(subjects, np.ones((len(subjects.codes), 1)))
    columns, at = _in_order(design)
    basis, duals, lengths = precision.orthonormal(columns)
    profile, kind = _profiles(basis[at], duals[at], design.columns, precision)
    _, weights, dual = precision.along(profile, basis[at])
    kept = np.flatnonzero(weights)
    images, root = precision.sums(dual * basis[:, :, 0].T)[kept], np.sqrt(weights[kept])

    nuisance = _mostly_fitted(images[:, :at], root)
    full = np.column_stack(
        [nuisance, images[:, at] * lengths[at], _mostly_fitted(images[:, at + 1 :], root)]
    )
    if full.shape[0] <= full.shape[1]:
        raise InputError(
            f"The contrast is confounded with the subjects in {subjects.name!r}, and has no "
            f"replication: with {counted(len(kept), 'subject')} to estimate it, the design leaves "
            "no degrees of freedom among them. More samples of the same subjects cannot make up "
            "for that. Add subjects, or remove covariates."
        )
    found, triangle = np.linalg.qr(full)
    found, last = found * np.sign(np.diag(triangle)), nuisance.shape[1]
    note = (
        f"Samples of one {subjects.name!r} have a consensus correlation of "
        f"{subjects.correlation:.3f}, and effect and t are limma's with it. One correlation "
        "understates some features' variance, so standard_error, df and p_value come from how each "
        f"feature varies among {counted(len(kept), 'subject')}: the contrast is {kind} them, with "
        f"{counted(full.shape[0] - full.shape[1], 'residual degree')} of freedom."
    )
    return SubjectDesign(
        design.first,
        design.second,
        design.alone,
        np.column_stack([np.delete(found, last, axis=1), found[:, last]]),
        design.effect_scale / abs(float(triangle[last, last])),
        design.description,
        (*design.notes, note),
        full.shape[1] - 1 - last,
        design.groups,
        subjects,
        design.sample_weights,
        design.name,
        samples=design,
        profile=profile,
        kept=kept,
    )


def _mostly_fitted(images: Floats, root: Floats) -> Floats:
    """Return as many directions as these columns take degrees of freedom from the subjects.

    A term that varies within subjects is estimated there, and takes hardly any.
    """
    left, sizes, _ = np.linalg.svd(images * root, full_matrices=False)
    return np.asarray(left[:, : int(np.sum(sizes**2) + 0.5)] / root)


def _profiles(
    direction: Floats, dual: Floats, columns: Floats, precision: _Precision
) -> tuple[Floats, str]:
    """Return the subjects' profiles, from the contrast's unit direction; and where that lies."""
    codes, ones = precision.codes, np.ones(len(direction))
    means, weights, _ = precision.along(ones, direction)
    between = float(np.sum(weights * means**2))
    if between > 1 - _MINOR:
        return ones, "between"
    shares = precision.sums(direction * dual)[:, 0]
    profile = direction[:, 0].copy()
    for subject, share in enumerate(shares):
        own = np.flatnonzero(codes == subject)
        if share < _MINOR * shares.mean():
            profile[own] = _own_difference(columns[own]) if between < _MINOR else 1.0
        profile[own] /= np.sqrt(np.mean(profile[own] ** 2)) or 1.0
        if between >= _MINOR and profile[own].mean() < -np.sqrt(_MINOR):
            profile[own] *= -1  # a level keeps its sign; only a difference follows the contrast
    return profile, "within" if between < _MINOR else "partly between and partly within"


def _own_difference(rows: Floats) -> Floats:
    """Return the one direction in which a subject's rows of the design differ, or else zeros."""
    left, sizes, right = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    return np.asarray(left[:, 0] * leading_signs(right[:1]) * (np.sum(sizes > TOLERANCE) == 1))
