"""The method `bsd`."""

from functools import partial

import numpy as np

from depmt.inference.adjusted import Adjusted
from depmt.methods.mrd import on_estimated, on_known
from depmt.methods.request import Request
from depmt.procedures import bsd
from depmt.procedures.bsd import choose_prior
from depmt.results.decision import Decision


def decide_bsd(
    request: Request, k: object = None, p: object = None, v: object = None, delta: object = 1.0
) -> Decision:
    """Run BSD on the same statistics as MRD."""
    if request.known:
        procedure = partial(bsd.decide_bsd, alternative=request.alternative, p=p, v=v, delta=delta)
        return on_known(request, procedure, k)
    return on_estimated(request, partial(_on_residuals, request, p, v, delta), k)


def _on_residuals(
    request: Request, p: object, v: object, delta: object, adjusted: Adjusted
) -> Decision:
    """Step down on BSD's odds, with the means in units of their marginal standard errors."""
    departures = adjusted.shift / request.fit.model.standard_error
    variance = (
        np.divide(departures, adjusted.z, out=np.ones(len(adjusted.z)), where=adjusted.z != 0) ** 2
    )
    prior = choose_prior(departures, variance, request.alternative, p, v, delta)
    log_odds = prior.log_odds(departures / variance, 1 / variance, request.alternative)
    order = np.argsort(-log_odds, kind="stable")[: np.sum(log_odds > np.log(prior.delta))]
    decision = prior.decision(log_odds, order.tolist(), adjusted.shift * request.fit.effect_scale)
    return decision.explained(notes=adjusted.notes, details=adjusted.details)
