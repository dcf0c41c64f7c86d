"""A design on subjects, each of which gives one working sample.

The generalised least-squares estimate is a sum with a term for each subject, and that term becomes
the subject's working sample: its mean for a contrast between subjects, and its own difference for
one within them. These are independent whatever a feature's true correlation is.
"""

from dataclasses import dataclass, field

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.linear_dependence import TOLERANCE
from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Design, Subjects, leading_signs
from depmt.model.subjects.generalised import Precision, in_order

# A stratum, or a subject beside the average one, with less than this share of the contrast's
# information does not shape the working samples. The variance still allows for its part.
_MINOR = 0.1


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
        precision = precision_of(self._subjects, observed * 1.0)
        found, weights, _ = precision.along(self.profile, np.where(observed, values.T, 0.0))
        return np.where(weights > 0, found, np.nan)[self.kept].T

    def working_weights(self, weights: Floats) -> Floats:
        """Return the weights of the subjects, given positive ones of the samples."""
        precision = precision_of(self._subjects, np.sqrt(weights.T))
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


def precision_of(subjects: Subjects, root: Floats) -> Precision:
    """Return the precision that the tests use.

    A negative consensus counts as 0. It comes from effects within subjects that the design omits,
    and near its limit it would give the subjects with most samples nearly all the weight.
    """
    assert subjects.correlation is not None
    return Precision(subjects.codes, max(subjects.correlation, 0.0), root)


def on_subjects(design: Design) -> SubjectDesign:
    """Return the design of the subjects' working samples. Their correlation must be known."""
    subjects = design.subjects
    assert subjects is not None
    precision = precision_of(subjects, np.ones((len(subjects.codes), 1)))
    columns, at = in_order(design)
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
    used = "effect and t are limma's with it"
    if precision.correlation != subjects.correlation:
        used = "t is limma's with it, while the effect takes it as 0"
    note = (
        f"Samples of one {subjects.name!r} have a consensus correlation of "
        f"{subjects.correlation:.3f}, and {used}. One correlation "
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
    direction: Floats, dual: Floats, columns: Floats, precision: Precision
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
