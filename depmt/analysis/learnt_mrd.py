"""MRD-GBS on a correlation learnt from the fit itself: studentised, tempered and calibrated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from depmt._result import Decision
from depmt._tails import evidence, t_to_z, z_p_value
from depmt._types import Floats
from depmt.analysis.calibration import Calibration, calibrate, central_width, too_small
from depmt.analysis.studentised import FactorRegression, fit_imbalance, regress_on_factors
from depmt.model.fit import Fit
from depmt.procedures.adjustment import adjust

_GUARANTEE = (
    "by simulation only: the correlation is estimated, and the false discovery rate held near "
    "alpha in spike-in tests on real data. No theorem covers this use."
)
_HEAVY_NOTE = (
    "Few samples carry this contrast and the data have outliers, so the smallest values of p_value "
    "and bh_adjusted are too small. The discoveries and q_value are calibrated for that."
)
# About the noise in a calibration's slope; a heavy tail gives three to four times as much.
_HEAVY_SLOPE = 0.01


@dataclass(frozen=True)
class Adjusted:
    """The calibrated z-scores, with what was learnt on the way to them.

    `excess_width` is the central width of the fully adjusted z-scores over that of their null.
    """

    shift: Floats
    z: Floats
    excess_width: float
    details: dict[str, Any]


@dataclass(frozen=True)
class LearntMrd:
    """One analysis. Each step runs when it is first needed, so a guard can stop it early."""

    fit: Fit
    k: int | None
    alternative: str
    seed: int

    @cached_property
    def factors(self) -> FactorRegression:
        """The regression of every feature on the design and the factors."""
        return regress_on_factors(self.fit._model, self.k)

    @cached_property
    def imbalances(self) -> tuple[Floats, Floats]:
        """The factors' imbalance across the contrast, before and after the step-down."""
        return fit_imbalance(self.factors)

    @cached_property
    def calibration(self) -> Calibration:
        """The null distribution of the fully adjusted z-scores."""
        return calibrate(self.fit._model, self.factors.k, self.alternative, self.seed)

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether the data's outliers make this contrast's t-tests liberal in the far tail."""
        model = self.fit._model
        return model.lopsided and not too_small(model) and self.calibration.slope > _HEAVY_SLOPE

    @cached_property
    def adjusted(self) -> Adjusted:
        """The statistics to step down on."""
        model = self.fit._model
        if self.factors.k == 0 and not self.heavy_tailed:
            return Adjusted(model.coefficient, t_to_z(model.t, model.moderated.df), 1.0, {})
        imbalance, calibration = self.imbalances[1], self.calibration
        excess = central_width(self.factors.adjusted(imbalance)[1]) / calibration.central_width
        # A centre wider than the null's means that many features have small true effects. Some of
        # the imbalance is then signal, and subtracting all of it would invent changes. Chance makes
        # up 1 / excess^2 of the variance outside the factors. Real effects favour the factors more
        # than noise does, so the square of that share is trusted along them.
        strength = max(excess, 1.0) ** -4
        shift, z = self.factors.adjusted(imbalance, strength)
        details = {
            "excess_width": excess,
            "adjustment_strength": strength,
            "calibration": {
                "draws": calibration.draws,
                "tails": calibration.tails.tolist(),
                "ratios": calibration.ratios.tolist(),
                "slope": calibration.slope,
            },
        }
        return Adjusted(shift, calibration.apply(z), excess, details)

    def decide(self, alpha: float) -> Decision:
        """Step down on the calibrated z-scores with the GBS constants."""
        z = self.adjusted.z
        q_value = adjust(z_p_value(z, self.alternative), "gbs")
        rejected = q_value <= alpha
        order = np.argsort(-evidence(z, self.alternative), kind="stable")[: rejected.sum()]
        stage = np.full(len(z), np.nan)
        stage[order] = np.arange(1, len(order) + 1)
        return Decision(
            method="mrd-gbs",
            guarantee=_GUARANTEE,
            statistic=z,
            q_value=q_value,
            rejected=rejected,
            columns={
                "stage": stage,
                "adjusted_effect": self.adjusted.shift * self.fit._effect_scale,
            },
            notes=(_HEAVY_NOTE,) if self.heavy_tailed else (),
            details={"factors": self.factors.k, **self.adjusted.details},
        )
