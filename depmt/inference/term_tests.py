"""Each feature's own F-test: limma's, with care for unequal variances and for heavy tails."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from depmt.core.errors import Caution
from depmt.core.tails import critical_value, z_p_value
from depmt.core.types import Floats
from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import too_small
from depmt.inference.marginal import MarginalTests
from depmt.inference.unequal import TYPICAL_CUT, Variances

# A table is sparse if this share of its features lack half of their residuals.
_MANY_SPARSE = 0.25


@dataclass(frozen=True)
class TermVariances(Variances):
    """An F has one variance for all the groups. If theirs differ, its null is sampled instead."""

    @cached_property
    def sides(self) -> Floats:
        """Samples x the design's groups, if each has a variance of its own to show."""
        design, columns = self.fit.design, self.fit.model.columns
        one = np.ones((len(columns), 1))
        if design is None or design.groups is None or design.subjects or len(design.first):
            return one
        groups = design.groups.membership[design.alone]
        groups = groups[:, (1 - np.sum(columns**2, axis=1)) @ groups > 1 - 1e-6]
        return groups if groups.any(axis=1).all() else one

    @property
    def unequal(self) -> bool:
        """No group gets its own variance."""
        return False

    @cached_property
    def inflation(self) -> float:
        """How many times too often limma's F gives an unchanged feature a small p-value."""
        if not self.differ or too_small(self.fit.model):
            return 1.0
        cut = critical_value(np.array([TYPICAL_CUT]), "two-sided")
        tails = TermTests(self, "two-sided", 0).tails(grouped=False)
        return float(z_p_value(tails.apply(cut), "two-sided")[0] / TYPICAL_CUT)

    @property
    def details(self) -> dict[str, Any]:
        """What a Result reports."""
        found = {"p_value": self.p_value, "liberality": self.inflation}
        return {"group_variances": found} if self.grouped else {}

    def notes(self, allowed_for: bool = True) -> tuple[str, ...]:
        """Say that the groups differ, as a warning if limma's p-values are then far too small."""
        if not self.differ:
            return ()
        found = f"The groups differ in variance (p = {self.p_value:.2g} by permutation)."
        allowed = "The discoveries and q_value are calibrated for that."
        remedy = 'To weight the groups by their precision, use variance="by-group" (--variance).'
        allowed_for = allowed_for and not too_small(self.fit.model)
        if not self.inflated:
            return (f"{found} {allowed if allowed_for else remedy}",)
        own = allowed if allowed_for else "So are this method's q-values: use method auto."
        return (
            Caution(
                f"{found} limma's F-test pools them, so p_value and bh_adjusted are too small: "
                f"unchanged features reach p < {TYPICAL_CUT:g} about {self.inflation:.0f} times "
                f"too often. Do not report them. {own} {remedy}"
            ),
        )


@dataclass(frozen=True)
class TermTests(MarginalTests):
    """The F-tests that take no account of the other features."""

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether outliers make the F-tests liberal. Gaps, too, leave few samples to carry them."""
        model = self.variances.fit.model
        if np.mean(model.residual_df < model.design_df / 2) > _MANY_SPARSE and not too_small(model):
            return self.tails(grouped=False).departs
        return super().heavy_tailed

    @cached_property
    def scores(self) -> Adjusted:
        """The sizes of z-scores with their p-values; calibrated, if those are not to be trusted."""
        fit = self.variances.fit
        size = fit.table["effect"].to_numpy()[fit.model.tested] / fit.effect_scale
        if too_small(fit.model) or not (self.heavy_tailed or self.variances.differ):
            return Adjusted(size, fit.model.z, {})
        tails = self.tails(grouped=False)
        return Adjusted(size, tails.apply(fit.model.z), {"calibration": tails.details}, self.notes)
