"""Fits with subjects: limma's estimate, with its variance taken from the subjects themselves."""

from dataclasses import dataclass, replace

import numpy as np

from depmt.core.types import Flags, Floats
from depmt.model.design.matrix import Design
from depmt.model.linear import LinearModel, VariancePrior
from depmt.model.regression import regress, residuals_of
from depmt.model.subjects.consensus import tiles, with_correlation
from depmt.model.subjects.design import SubjectDesign, on_subjects, precision_of
from depmt.model.subjects.generalised import GeneralisedFit, Precision


@dataclass(frozen=True)
class ConsensusFit:
    """limma's fit under the consensus correlation, for every input feature.

    `usable` is False where the subjects' working samples suggest an estimate that it lacks.
    """

    correlation: float
    effect: Floats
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
        return np.asarray(self.effect / np.sqrt(variance * self.unscaled_variance))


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
    figures = np.zeros((6, len(values)))
    for rows, tile, root in tiles(values, weights, design.columns.shape[1]):
        inverse = precision_of(subjects, root)
        ours = limma = GeneralisedFit(tile * root, inverse, design)
        if inverse.correlation != subjects.correlation:
            theirs = Precision(subjects.codes, subjects.correlation, root)
            limma = GeneralisedFit(tile * root, theirs, design)
        working[rows], precision[rows], variance = _by_subject(ours, inverse, reduced, own[rows])
        of_limma = [limma.coefficient, limma.length, limma.squares, limma.df]
        figures[:, rows] = [ours.coefficient, variance, *of_limma]
    coefficient, variance, estimate, length, squares, df = figures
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

    scale = design.effect_scale
    unscaled = np.divide(scale**2, length**2, out=np.full(len(length), np.nan), where=estimable)
    usable = estimable | ~whole.used[:, 0]
    consensus = ConsensusFit(subjects.correlation, estimate * scale, unscaled, squares, df, usable)
    return reduced, working, flags_or_weights, consensus


def _by_subject(
    fit: GeneralisedFit, precision: Precision, design: SubjectDesign, own: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the subjects' residuals and weights, and the coefficient's variance from them."""
    working, weights, dual = precision.along(design.profile, fit.residuals)
    leverage = weights * sum(precision.sums(dual * column) ** 2 for column in fit.basis)
    # Subjects of unlike make-up have equal variances only if the consensus is this feature's
    # correlation. Take the larger of the answers under it and under the feature's own.
    multiples = []
    for correlation in (precision.correlation, own):
        expected = np.sum(weights * precision.variances(dual, correlation) * (1 - leverage), axis=0)
        actual = precision.variances(fit.estimator, correlation).sum(axis=0)
        multiples.append(actual / np.maximum(expected, 1e-8))
    variance = np.sum(weights * working**2, axis=0) * np.maximum(*multiples)
    return working[design.kept].T, weights[design.kept].T, variance


def with_df_of_subjects(model: LinearModel) -> LinearModel:
    """Limit the degrees of freedom to those of all the features' variances pooled.

    limma has this limit too, and counts every feature's in full. But features that vary together
    repeat the same few subjects: the pool has their df over the mean squared correlation.
    """
    if not (squared := model.mean_squared_correlation):
        return model
    limited = np.minimum(model.moderated.df, model.design_df / squared)
    return replace(model, moderated=replace(model.moderated, df=limited))
