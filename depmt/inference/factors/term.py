"""An F-test adjusted for the factors: each direction of the term is adjusted as a contrast is.

The adjusted estimates share the errors of their loadings, and a feature's gaps or weights. So they
are decorrelated before their squares are added.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from depmt.core.threads import stacked_by_rows
from depmt.core.types import Flags, Floats
from depmt.inference.adjusted import Adjusted
from depmt.inference.estimates import Estimates
from depmt.inference.factors.analysis import FactorAnalysis
from depmt.inference.factors.null import FactorNull, calibrate_factors
from depmt.inference.factors.studentised import FactorRegression, regress_on_factors
from depmt.inference.term_tests import TermTests
from depmt.inference.unequal import Variances
from depmt.model.term.fit import ranges
from depmt.model.term.model import TermModel, f_p_value, unsigned_z


@dataclass(frozen=True)
class _Along(FactorRegression):
    """A term's regression, as that of its column number `at`."""

    at: int = 0

    @property
    def coefficient(self) -> Floats:
        assert isinstance(self.model, TermModel)
        further = self.regression.coefficients[:, self.model.nuisance.shape[1] + self.at]
        return np.asarray(self.model.coefficients[:, self.at] + further)

    def combination(self, association: Floats) -> Floats:
        return np.append(np.eye(self.model.tested_columns.shape[1])[self.at], -association)


@dataclass(frozen=True)
class _Direction(FactorAnalysis):
    """The analysis of one column of a term."""

    along: _Along = field(kw_only=True)

    @cached_property
    def factors(self) -> _Along:
        own = 1 + self.along.gap_variance(np.zeros(self.along.directions.shape[1]))
        return replace(self.along, model=replace(self.along.model, unscaled_variance=own))

    @property
    def informative(self) -> Flags:
        """A feature that cannot estimate all of the term has coefficients of other directions."""
        whole = self.along.regression.used[:, : self.along.model.tested_columns.shape[1]]
        found = super().informative & whole.all(axis=1)
        return np.asarray(found if found.any() else super().informative)


@dataclass(frozen=True)
class TermAnalysis:
    """One analysis of a term. Each step runs when it is first needed."""

    variances: Variances
    k: int | None
    seed: int

    @property
    def model(self) -> TermModel:
        """The model that is analysed."""
        assert isinstance(self.variances.fit.model, TermModel)
        return self.variances.fit.model

    @cached_property
    def marginal(self) -> TermTests:
        """The tests with no adjustment."""
        return TermTests(self.variances, "two-sided", self.seed)

    @cached_property
    def _regressions(self) -> list[FactorRegression]:
        """One for the term; or with subjects, for each of its directions."""
        model = self.model
        parts = [
            TermModel.of(part, coefficients=part.coefficient[:, None], rank=model.rank)
            for part in model.parts
        ]
        return [regress_on_factors(one, self.k) for one in parts or [model]]

    @property
    def factors(self) -> FactorRegression:
        """The regression with most factors."""
        return max(self._regressions, key=lambda one: one.k)

    @cached_property
    def _directions(self) -> list[list[_Direction]]:
        """Each regression's analyses, which share its null."""
        found = []
        for number, factors in enumerate(self._regressions):
            fit = replace(self.variances.fit, model=factors.model)
            shared = Variances(fit, pooled=True), self.k, "two-sided", self.seed, self._null(number)
            columns = range(factors.model.tested_columns.shape[1])
            found.append(
                [_Direction(*shared, along=_Along(**vars(factors), at=at)) for at in columns]
            )
        return found

    def _null(self, number: int) -> FactorNull:
        options = self._regressions[number], self.variances.differ, "two-sided", self.seed
        key = TermAnalysis, number, self.k, self.seed
        return self.variances.fit.remembered(key, lambda: calibrate_factors(*options))

    @property
    def details(self) -> dict[str, Any]:
        """What a Result reports of the factors."""
        return {"factors": self.factors.k, "variance_explained": self.factors.components.explained}

    @property
    def diagnostics(self) -> dict[str, Any]:
        """That, and what it reports of the direction that is adjusted least."""
        runs = [run for run in chain(*self._directions) if run.factors.k]
        widest = max(runs, key=lambda run: run.association.sd).diagnostics
        names = "directions", "excess_width", "adjustment_strength"
        return self.details | {name: widest[name] for name in names}

    @cached_property
    def adjusted(self) -> Adjusted:
        """The sizes of z-scores with the p-values of the adjusted F, and the effects' ranges."""
        model, fit = self.model, self.variances.fit
        if not self.factors.k:
            return replace(
                self.marginal.scores, details=self.details | self.marginal.scores.details
            )
        found = [[_estimates(run) for run in runs] for runs in self._directions]
        squares = np.sum(list(map(_sum_of_squares, self._directions, found)), axis=0)
        width, df = sum(map(len, found)), np.min([each[0].df for each in found], axis=0)
        shape = self._null(0).shape
        z = shape.apply(unsigned_z(f_p_value(squares / width, np.full(len(df), width), df)))
        # Without all of the term's columns, a feature's share of the association is not known.
        whole = model.rank == width
        z = z if whole.all() else np.where(whole, z, self.marginal.scores.z)
        details = self.diagnostics | {"calibration": shape.details}
        if model.parts:
            return Adjusted(np.full(len(z), np.nan), z, details, self.marginal.notes)
        shifts = np.column_stack([one.shift for one in found[0]])
        shifts, k = np.where(whole[:, None], shifts, model.coefficients), self.factors.k
        correction = (
            np.hstack([self.factors.loadings[:, :k] * whole[:, None], model.coefficients - shifts]),
            np.hstack([self.factors.directions[:, :k], model.tested_columns]),
        )
        return Adjusted(ranges(fit, shifts), z, details, self.marginal.notes, correction)

    def invents_lists(self) -> bool:
        """Whether the adjustment makes lists on permuted contrasts, shaped like one direction."""
        return max(chain(*self._directions), key=lambda run: run.factors.k).invents_lists()


def _estimates(run: _Direction) -> Estimates:
    if run.factors.k:
        return run.shrunk
    factors = run.factors
    error = np.sqrt(factors.model.moderated.variance * factors.model.unscaled_variance)
    return Estimates(factors.coefficient, error, factors.model.moderated.df)


def _sum_of_squares(runs: list[_Direction], found: list[Estimates]) -> Floats:
    """Return d' C^-1 d for each feature, where C is the covariance of its estimates d."""
    t = np.column_stack([one.shift / one.error for one in found])
    if len(runs) == 1:
        return np.asarray(t[:, 0] ** 2)
    regression = runs[0].factors.regression
    combinations = np.column_stack([run.factors.combination(run.subtracted) for run in runs])
    complete = combinations.T * regression.kept @ combinations
    own = np.diag(complete)
    correlation = complete / np.sqrt(np.outer(own, own))
    squares = np.asarray(np.sum(t @ np.linalg.inv(correlation) * t, axis=1))
    if not len(incomplete := regression.incomplete):
        return squares
    errors = np.column_stack([one.error for one in found])
    errors /= np.sqrt(runs[0].moderated.variance)[:, None]
    scales = np.array([run.null.scale(run.association.sd) for run in runs])

    def of_incomplete(part: slice) -> Floats:
        rows = incomplete[part]
        solved = np.array([regression.whitened(one, part) for one in combinations.T])
        exact = np.einsum("ikm,jkm->mij", solved, solved)
        # Gaps can make the estimates nearly collinear, and a scale for each would then turn the
        # axis that is well determined. So they get one, and what a direction needs more is added.
        gaps = np.einsum("mii->mi", exact) - own
        ratios = np.maximum((errors[rows] ** 2 - scales**2 * gaps) / own, 0.25)
        least = ratios.min(axis=1)[:, None]
        more = np.sqrt((ratios - least) * own + 1e-10)
        covariance = least[:, None] * exact + more[:, None] * correlation * more[:, :, None]
        shifts = t[rows] * errors[rows]
        return np.asarray(
            np.sum(np.linalg.solve(covariance, shifts[..., None])[..., 0] * shifts, 1)
        )

    squares[incomplete] = stacked_by_rows(of_incomplete, (len(incomplete), combinations.size))
    return squares
