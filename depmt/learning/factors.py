"""MRD's residuals under factors learnt from the fit: studentised, tempered and calibrated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmt.core.types import Floats
from depmt.learning.adjusted import Adjusted
from depmt.learning.calibration import Calibration, central_width, too_small
from depmt.learning.estimates import Estimates
from depmt.learning.factor_calibration import NullContrasts, calibrate_factors
from depmt.learning.group_variances import GroupSquares
from depmt.learning.studentised import FactorRegression, fit_imbalance, regress_on_factors
from depmt.learning.unequal import Variances
from depmt.model.fit import Fitted

HEAVY_NOTE = (
    "Few samples carry this contrast and the data have outliers, so the smallest values of p_value "
    "and bh_adjusted are too small. The discoveries and q_value are calibrated for that."
)
# A calibration whose ratio rises by more than this per unit of z shows a heavy tail.
HEAVY_SLOPE = 0.01


@dataclass(frozen=True)
class LearntFactors:
    """One analysis. Each step runs when it is first needed, so a guard can stop it early."""

    variances: Variances
    k: int | None
    alternative: str
    seed: int

    @property
    def fit(self) -> Fitted:
        """The fit that is analysed."""
        return self.variances.fit

    @cached_property
    def factors(self) -> FactorRegression:
        """The regression of every feature on the design and the factors."""
        return regress_on_factors(self.variances.model, self.k)

    @cached_property
    def groups(self) -> GroupSquares | None:
        """What the factors leave, by group."""
        variances = self.variances
        if not variances.grouped:
            return None
        return self.factors.by_group(variances.sides, variances.scattered)

    @cached_property
    def imbalances(self) -> tuple[Floats, Floats]:
        """The factors' imbalance across the contrast, before and after the step-down."""
        return fit_imbalance(self.factors)

    @cached_property
    def full(self) -> Estimates:
        """The estimates less all that the factors explain."""
        return self.factors.adjusted(self.imbalances[1], groups=self.groups)

    @cached_property
    def calibration(self) -> Calibration:
        """The null distribution of the fully adjusted z-scores."""
        variances, options = self.variances, (self.alternative, self.seed)
        model = variances.model if variances.differ else self.fit.model
        # Where all samples weigh the same, the groups' own variances give the pooled test.
        even = np.ptp(np.abs(model.columns[:, -1])) < 1e-9
        sides = variances.sides if variances.grouped and not even else None
        contrasts = NullContrasts(
            model.columns[:, -1], sides, variances.differ, variances.scattered
        )
        # Contrasts with the same residuals and factors have one null, unless their shape tells.
        own = variances.model is not self.fit.model
        shape = tuple(np.sort(contrasts.weights).round(9)) if model.lopsided else None
        return (self.fit.remembered if own else self.fit.remembered_for_all)(
            (calibrate_factors, self.factors.k, shape, options),
            lambda: calibrate_factors(self.factors, contrasts, *options),
        )

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether the data's outliers make this contrast's t-tests liberal in the far tail."""
        model = self.fit.model
        few_carry = model.lopsided or (self.variances.matter and self.variances.model.lopsided)
        if not few_carry or too_small(model):
            return False
        return max(self.calibration.slope, self.calibration.pooled_slope) > HEAVY_SLOPE

    @cached_property
    def adjusted(self) -> Adjusted:
        """The statistics to step down on."""
        least, alternative = self.fit.min_effect, self.alternative
        if (self.k == 0 or self.factors.k == 0) and not self.heavy_tailed:
            plain = self.variances.estimates
            return Adjusted(plain.shift, plain.scores(least, alternative), {"factors": 0})
        imbalance, calibration, found = self.imbalances[1], self.calibration, self.full
        excess = central_width(found.z) / calibration.central_width
        # A centre wider than the null's means that many features have small true effects. Some of
        # the imbalance is then signal, and subtracting all of it would invent changes. Chance makes
        # up 1 / excess^2 of the variance outside the factors. Real effects favour the factors more
        # than noise does, so the square of that share is trusted along them.
        strength = max(excess, 1.0) ** -4
        if strength < 1 and self.factors.k:
            marginal = self.variances.moderated
            found = self.factors.adjusted(imbalance, strength, self.groups, marginal)
        details = {
            "factors": self.factors.k,
            "excess_width": excess,
            "adjustment_strength": strength,
            "calibration": calibration.details,
        }
        notes = (HEAVY_NOTE,) if self.heavy_tailed else ()
        z = found.scores(least, alternative, calibration.apply)
        return Adjusted(found.shift, z, details, notes, self.correction(strength * imbalance))

    def correction(self, imbalance: Floats) -> tuple[Floats, Floats]:
        """Return loadings and scores whose product is the factors' part of each working value."""
        variances, factors = self.variances, self.factors
        scores = factors.directions * variances.deviations[:, None]
        return factors.loadings, scores + np.outer(self.fit.model.columns[:, -1], imbalance)
