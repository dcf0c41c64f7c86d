"""Calibrated residuals under a learnt correlation, and the step-downs on them.

Each residual is conditioned on the features that seem unchanged, so no removal moves it any more.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from depmt._result import Decision
from depmt._tails import evidence
from depmt._types import Floats
from depmt.analysis.calibration import CALIBRATED
from depmt.analysis.request import Request
from depmt.procedures.adjustment import step_down_q_values
from depmt.procedures.bsd import choose_prior
from depmt.procedures.mrd import NOT_FOR_FDR, stage_levels
from depmt.procedures.step_down import stages


@dataclass(frozen=True)
class Adjusted:
    """`shift` is each coefficient less what others predict, and `z` its calibrated score."""

    shift: Floats
    z: Floats
    details: dict[str, Any]
    notes: tuple[str, ...] = ()

    def decide_mrd(self, request: Request, constants: str = "gbs") -> Decision:
        """Step down with MRD's constants."""
        z = self.z
        order = np.argsort(-evidence(z, request.alternative), kind="stable")
        levels = stage_levels(constants, len(z), request.alternative)[1]
        q_value = np.empty(len(z))
        q_value[order] = step_down_q_values(levels(z[order], np.arange(1, len(z) + 1)))
        rejected = q_value <= request.alpha
        return Decision(
            method=f"mrd-{constants}",
            guarantee=CALIBRATED if constants == "gbs" else NOT_FOR_FDR,
            statistic=z,
            q_value=q_value,
            rejected=rejected,
            columns={
                "stage": stages(order[: rejected.sum()], len(z)),
                "adjusted_effect": self.shift * request.fit._effect_scale,
            },
            notes=self.notes,
            details=self.details,
        )

    def decide_bsd(self, request: Request, p: object, v: object, delta: object) -> Decision:
        """Step down on BSD's odds, with the means in units of their marginal standard errors."""
        departures = self.shift / request.fit._model.standard_error
        variance = np.divide(departures, self.z, out=np.ones(len(self.z)), where=self.z != 0) ** 2
        prior = choose_prior(departures, variance, request.alternative, p, v, delta)
        log_odds = prior.log_odds(departures / variance, 1 / variance, request.alternative)
        order = np.argsort(-log_odds, kind="stable")[: np.sum(log_odds > np.log(prior.delta))]
        decision = prior.decision(log_odds, order.tolist(), self.shift * request.fit._effect_scale)
        return decision.explained(notes=self.notes, details=self.details)
