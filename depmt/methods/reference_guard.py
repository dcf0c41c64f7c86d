"""The choice between a reference's factors and its variances alone.

docs/references.md explains the thresholds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from depmt.core.tails import evidence
from depmt.core.types import Floats, Indices
from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import central_width
from depmt.inference.estimates import Estimates
from depmt.inference.references.analysis import Adjustment, Referenced
from depmt.methods.marginal import bh_on_scores
from depmt.methods.mrd import step_down
from depmt.methods.request import Request
from depmt.methods.widespread import allowed_for, null_share_of
from depmt.results.decision import Decision

FALLBACK = "bh-reference"
# The z-scores are scaled down to a centre of this width.
_ALLOWED_WIDTH = 1.03
# Chance takes the width past the first in about one study of five, and seldom past the second.
_WIDE, _VERY_WIDE = 1.12, 1.25
# When this share of the features is found, they widen the centre themselves, beyond the next.
_DENSE, _DENSE_WIDTH = 0.25, 1.15
_ALIGNED = 2.0
# BH's own finds stand when it has this many in all, and they keep this share of their z-scores.
_LEAST_FINDS, _RETAINED = 10, 0.7
# With so many of them and so many degrees of freedom, unmatched features get factors of their own.
_MANY_UNMATCHED, _DF_FOR_UNMATCHED = 500, 8
# A feature's test without the reference stands at this multiple of its p-value.
_OWN_PENALTY = 100

Procedure = Callable[[Adjusted, Request], Decision]


@dataclass(frozen=True)
class Readings:
    """All the tested features with the factors left in, and with them taken out."""

    run: Referenced
    request: Request

    @cached_property
    def _plain(self) -> Estimates:
        return self.run.plain.marginal(self.request.fit.model.coefficient)

    @cached_property
    def marginal(self) -> Estimates:
        """The estimates with the reference's variances alone."""
        borrowed = self.run.marginal(self._plain.shift)
        return _with_rows(self._plain, self.run.rows, borrowed)

    def _or_own(self, z: Floats, error: Floats, least: Floats | float) -> Floats:
        """Keep what the study shows by itself, where the reference makes a feature noisier.

        A cohort of both sexes does that to the Y genes. The penalty keeps the second test's errors
        few, unless a small group's outliers make its smallest p-values far too small.
        """
        if self.request.fit.model.lopsided:
            return z
        alternative = self.request.alternative
        own = self._plain.scores(least, alternative)
        log_tail = special.log_ndtr(-evidence(own, alternative)) + np.log(_OWN_PENALTY)
        penalised = -special.ndtri_exp(np.minimum(log_tail, np.log(0.5)))
        better = (error > self._plain.error) & (penalised > np.maximum(evidence(z, alternative), 0))
        return np.where(better, np.copysign(penalised, own), z)

    @cached_property
    def _parts(self) -> list[tuple[Indices, Adjustment]]:
        """The adjustment of the matched features, and any of the others."""
        model, rest = self.request.fit.model, self.run.rest
        both = len(rest.rows) >= _MANY_UNMATCHED and model.design_df >= _DF_FOR_UNMATCHED
        return [(run.rows, run.adjusted(model.coefficient)) for run in [self.run, *[rest] * both]]

    @cached_property
    def _estimates(self) -> Estimates:
        found = self.marginal
        for rows, part in self._parts:
            found = _with_rows(found, rows, part.estimates)
        return found

    @property
    def alignment(self) -> float:
        """How far the reference's factors differ across the contrast; about 1 by chance."""
        return self._parts[0][1].alignment

    @cached_property
    def width(self) -> float:
        """The width of the centre of the matched features' adjusted z-scores."""
        return central_width(self._estimates.z[self.run.rows])

    def bh(self, least: Floats | float = 0.0) -> Decision:
        """Run BH with the variances alone, for effects beyond `least`.

        It allows for the share of features that changed if they outlast the adjustment.
        """
        request = self.request
        z = self.marginal.scores(least, request.alternative)
        bh = bh_on_scores(FALLBACK, "", self._or_own(z, self.marginal.error, least), request)
        if self.width > _VERY_WIDE and (share := null_share_of(bh, request)):
            return allowed_for(bh, share, request)
        return bh

    def narrowed(self, most: float, least: Floats | float = 0.0) -> Floats:
        """Return the adjusted z-scores over the excess width of their centre, up to `most`."""
        found, excess = self._estimates, np.ones(len(self._estimates.shift))
        for rows, _ in self._parts:
            excess[rows] = np.clip(central_width(found.z[rows]) / _ALLOWED_WIDTH, 1.0, most)
        return found.scores(least, self.request.alternative, lambda z: z / excess)

    def adjusted(self, most: float, least: Floats | float = 0.0) -> Adjusted:
        """Return those statistics, or a feature's own if they are clearly stronger."""
        found, narrowed = self._estimates, self.narrowed(most, least)
        z = self._or_own(narrowed, found.error, least)
        (loadings, scores), own = self._correction, z != narrowed
        shift = np.where(own, self._plain.shift, found.shift)
        return Adjusted(shift, z, {}, correction=(loadings * ~own[:, None], scores))

    @cached_property
    def _correction(self) -> tuple[Floats, Floats]:
        """The adjustment as a Decision holds it, in as few columns as there are samples at most."""
        basis, mixing = np.linalg.qr(np.hstack([part.scores for _, part in self._parts]))
        loadings, start = np.zeros((len(self.marginal.shift), len(mixing))), 0
        for rows, part in self._parts:
            end = start + part.scores.shape[1]
            loadings[rows], start = part.loadings @ mixing[:, start:end].T, end
        return loadings, basis


def guarded(readings: Readings, procedure: Procedure) -> tuple[Decision, dict[str, Any]]:
    """Take the factors out, unless the effects lie along them. Return the guard's figures too.

    It judges by the tests against zero, which show the whole of the effects.
    """
    request, width, alignment = readings.request, readings.width, readings.alignment
    bh, most, least = readings.bh(), np.inf, request.fit.min_effect
    if bh.rejected.mean() > _DENSE:
        most = np.sqrt(_DENSE_WIDTH**2 + max(alignment - 1, 0))
    decision = procedure(readings.adjusted(most), request)
    objection = _objection(bh, decision, width, alignment)
    if np.any(least):
        bh, decision = readings.bh(least), procedure(readings.adjusted(most, least), request)
    facts = {"own_factors": readings.run.own_factors, "width": width, "alignment": alignment}
    if not objection:
        reason = "on statistics that are adjusted for the reference's factors."
        return decision.explained(reason), facts | {"used": "factors and variances"}
    reason = f"BH with the reference's variances alone, because {objection}."
    columns = {name: np.full(len(bh.q_value), np.nan) for name in decision.columns} | bh.columns
    return replace(bh, columns=columns).explained(reason), facts | {"used": "variances"}


def _objection(bh: Decision, adjusted: Decision, width: float, alignment: float) -> str | None:
    """Say why the factors are better left in, as a clause.

    That BH finds more is not enough: a chance imbalance gives it bursts of false discoveries.
    """
    if (n_bh := bh.rejected.sum()) < _LEAST_FINDS:
        return None
    if width > _WIDE and alignment > _ALIGNED:
        return (
            f"the effects lie along the reference's factors, {alignment:.1f} times as much as by "
            "chance, and adjusting for them would remove real changes and invent others"
        )
    if n_bh <= adjusted.rejected.sum():
        return None
    if width > _VERY_WIDE:
        return "the effects are so widespread that the reference's factors absorb part of them"
    alone = bh.rejected & ~adjusted.rejected
    if np.median(adjusted.statistic[alone] / bh.statistic[alone]) > _RETAINED:
        return "it finds more, and the factors do not explain what it alone finds"
    return None


def with_second_reading(decision: Decision, readings: Readings) -> Decision:
    """Add `q_deconfounded` for the matched features; and both counts, if the guard objected."""
    request = readings.request
    matched = readings.run.matched.found[request.fit.model.tested]
    z = readings.narrowed(np.inf, request.fit.min_effect) * matched
    other = step_down(Adjusted(z, z, {}), request)
    q_value = np.where(matched, other.q_value, np.nan)
    decision = replace(decision, columns=decision.columns | {"q_deconfounded": q_value})
    if decision.method != FALLBACK or readings.alignment <= _ALIGNED:
        return decision
    counts = {
        "widespread": int(decision.rejected.sum()),
        "deconfounded": int(other.rejected.sum()),
        "both": int(np.sum(decision.rejected & other.rejected)),
    }
    return decision.explained(details={"readings": counts})


def _with_rows(whole: Estimates, rows: Indices, part: Estimates) -> Estimates:
    shift, error, df = whole.shift.copy(), whole.error.copy(), whole.df.copy()
    shift[rows], error[rows], df[rows] = part.shift, part.error, part.df
    return Estimates(shift, error, df)
