"""MRD's residuals under factors learnt from the fit: studentised, tempered and calibrated."""

from dataclasses import dataclass
from functools import cached_property, partial

from depmt.core.types import Floats
from depmt.learning.adjusted import Adjusted
from depmt.learning.calibration import Calibration, calibrate, central_width, too_small
from depmt.learning.studentised import FactorRegression, fit_imbalance, null_z, regress_on_factors
from depmt.model.fit import Fitted

_HEAVY_NOTE = (
    "Few samples carry this contrast and the data have outliers, so the smallest values of p_value "
    "and bh_adjusted are too small. The discoveries and q_value are calibrated for that."
)
# About the noise in a calibration's slope; a heavy tail gives three to four times as much.
_HEAVY_SLOPE = 0.01


@dataclass(frozen=True)
class LearntFactors:
    """One analysis. Each step runs when it is first needed, so a guard can stop it early."""

    fit: Fitted
    k: int | None
    alternative: str
    seed: int

    @cached_property
    def factors(self) -> FactorRegression:
        """The regression of every feature on the design and the factors."""
        return regress_on_factors(self.fit.model, self.k)

    @cached_property
    def imbalances(self) -> tuple[Floats, Floats]:
        """The factors' imbalance across the contrast, before and after the step-down."""
        return fit_imbalance(self.factors)

    @cached_property
    def calibration(self) -> Calibration:
        """The null distribution of the fully adjusted z-scores."""
        k, options = self.factors.k, (self.alternative, self.seed)
        return self.fit.remembered(
            (null_z, k, options), partial(calibrate, self.fit.model, partial(null_z, k), *options)
        )

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether the data's outliers make this contrast's t-tests liberal in the far tail."""
        model = self.fit.model
        return model.lopsided and not too_small(model) and self.calibration.slope > _HEAVY_SLOPE

    @cached_property
    def adjusted(self) -> Adjusted:
        """The statistics to step down on."""
        model = self.fit.model
        if (self.k == 0 or self.factors.k == 0) and not self.heavy_tailed:
            return Adjusted(model.coefficient, model.z, {"factors": 0})
        imbalance, calibration = self.imbalances[1], self.calibration
        excess = central_width(self.factors.adjusted(imbalance)[1]) / calibration.central_width
        # A centre wider than the null's means that many features have small true effects. Some of
        # the imbalance is then signal, and subtracting all of it would invent changes. Chance makes
        # up 1 / excess^2 of the variance outside the factors. Real effects favour the factors more
        # than noise does, so the square of that share is trusted along them.
        strength = max(excess, 1.0) ** -4
        shift, z = self.factors.adjusted(imbalance, strength)
        details = {
            "factors": self.factors.k,
            "excess_width": excess,
            "adjustment_strength": strength,
            "calibration": calibration.details,
        }
        notes = (_HEAVY_NOTE,) if self.heavy_tailed else ()
        return Adjusted(shift, calibration.apply(z), details, notes)
