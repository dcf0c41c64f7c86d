"""The z-scores of all the tested features with a reference: marginal, and adjusted for factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from depmt.core.tails import evidence
from depmt.core.types import Floats, Indices
from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import central_sd
from depmt.inference.estimates import Estimates
from depmt.inference.references.analysis import Adjustment, Referenced
from depmt.inference.safety_net import invents_lists
from depmt.model.linear import LinearModel

# The adjusted z-scores are scaled down to an empirical null with this SD.
_ALLOWED_SD = 1.03
# With so many of them and so many degrees of freedom, unmatched features get factors of their own.
_MANY_UNMATCHED, _DF_FOR_UNMATCHED = 500, 8
# A feature's test without the reference stands at this multiple of its p-value.
_OWN_PENALTY = 100


@dataclass(frozen=True)
class ReferenceScores:
    """`model` has the residuals that `run` describes, and `least` is the fit's `min_effect`."""

    run: Referenced
    model: LinearModel
    least: Floats | float
    alternative: str
    seed: int

    @cached_property
    def _plain(self) -> Estimates:
        return self.run.plain.marginal(self.model.coefficient)

    @cached_property
    def estimates(self) -> Estimates:
        """The estimates with the reference's variances alone."""
        return _with_rows(self._plain, self.run.rows, self.run.marginal(self._plain.shift))

    @property
    def marginal(self) -> Adjusted:
        """Their z-scores."""
        found = self.estimates
        z = self._or_own(found.scores(self.least, self.alternative), found.error)
        return Adjusted(found.shift, z, {})

    def _or_own(self, z: Floats, error: Floats) -> Floats:
        """Keep what the study shows by itself, where the reference makes a feature noisier.

        A cohort of both sexes does that to the Y genes. The penalty keeps the second test's errors
        few, unless a small group's outliers make its smallest p-values far too small.
        """
        if self.model.unbalanced:
            return z
        alternative = self.alternative
        own = self._plain.scores(self.least, alternative)
        log_tail = special.log_ndtr(-evidence(own, alternative)) + np.log(_OWN_PENALTY)
        penalised = -special.ndtri_exp(np.minimum(log_tail, np.log(0.5)))
        better = (error > self._plain.error) & (penalised > np.maximum(evidence(z, alternative), 0))
        return np.where(better, np.copysign(penalised, own), z)

    @cached_property
    def _parts(self) -> list[tuple[Indices, Adjustment]]:
        """The adjustment of the matched features, and any of the others."""
        model, rest = self.model, self.run.rest
        both = len(rest.rows) >= _MANY_UNMATCHED and model.design_df >= _DF_FOR_UNMATCHED
        return [(run.rows, run.adjusted(model.coefficient)) for run in [self.run, *[rest] * both]]

    @cached_property
    def _adjusted_estimates(self) -> Estimates:
        found = self.estimates
        for rows, part in self._parts:
            found = _with_rows(found, rows, part.estimates)
        return found

    @property
    def association(self) -> float:
        """How far the reference's factors differ across the contrast; about 1 by chance."""
        return self._parts[0][1].association

    @cached_property
    def sds(self) -> list[float]:
        """The SD of the empirical null: of the matched features, and then of any others."""
        return [float(central_sd(part.estimates.z, steps=2)) for _, part in self._parts]

    @cached_property
    def _excess(self) -> Floats:
        excess = np.ones(len(self.model.coefficient))
        for (rows, _), sd in zip(self._parts, self.sds, strict=True):
            excess[rows] = max(sd / _ALLOWED_SD, 1.0)
        return excess

    @cached_property
    def deconfounded(self) -> Floats:
        """The adjusted z-scores, referred to their empirical null if that is the wider."""
        excess = self._excess
        return self._adjusted_estimates.scores(self.least, self.alternative, lambda z: z / excess)

    @cached_property
    def adjusted(self) -> Adjusted:
        """Those statistics, or a feature's own if they are clearly stronger."""
        found = self._adjusted_estimates
        z = self._or_own(self.deconfounded, found.error)
        (loadings, scores), own = self._correction, z != self.deconfounded
        rows, plain = np.flatnonzero(own), self._plain
        # A feature's own test pays its penalty in its interval too.
        penalised = plain.widened(-special.ndtri(0.025 / _OWN_PENALTY) / -special.ndtri(0.025))
        part = Estimates(plain.shift[rows], penalised.error[rows], plain.df[rows])
        found = _with_rows(found.widened(self._excess), rows, part)
        return Adjusted(found.shift, z, {}, (), (loadings * ~own[:, None], scores), found)

    @property
    def _correction(self) -> tuple[Floats, Floats]:
        """The adjustment as a Decision holds it, in as few columns as there are samples at most."""
        basis, mixing = np.linalg.qr(np.hstack([part.scores for _, part in self._parts]))
        loadings, start = np.zeros((len(self.model.coefficient), len(mixing))), 0
        for rows, part in self._parts:
            end = start + part.scores.shape[1]
            loadings[rows], start = part.loadings @ mixing[:, start:end].T, end
        return loadings, basis

    def invents_lists(self) -> bool:
        """Whether the adjusted test makes lists on permuted contrasts."""
        features = self.run.variances.features

        def test(permuted: LinearModel, rows: Indices) -> Floats:
            tested = np.isin(np.arange(len(self.model.tested)), features[rows])
            permuted = replace(permuted.subset(np.argsort(rows)), tested=tested)
            run = Referenced(permuted, self.run.matched, np.arange(len(rows)))
            return replace(self, run=run, model=permuted, least=0.0).deconfounded

        return invents_lists(self.model.subset(self.run.rows), test, self.alternative, self.seed)


def _with_rows(whole: Estimates, rows: Indices, part: Estimates) -> Estimates:
    shift, error, df = whole.shift.copy(), whole.error.copy(), whole.df.copy()
    shift[rows], error[rows], df[rows] = part.shift, part.error, part.df
    return Estimates(shift, error, df)
