"""The methods `dbh`, `dby`, `dbh2` and `dby2`."""

from dataclasses import replace
from typing import Any

from depmt.core.tails import z_p_value
from depmt.correlation.factor import EstimatedFactors
from depmt.correlation.principal import factor_loadings
from depmt.inference.calibration import estimated_guarantee, too_small
from depmt.methods.estimated import calibrated_marginal, factor_analysis
from depmt.methods.request import TAKEN_AS_KNOWN, Request, refuse_k, weight_column
from depmt.procedures.dbh.procedure import decide_dbh
from depmt.results.decision import Decision

_OWN_VARIANCES = (
    "asymptotic, in many samples: dBH is exact for a known correlation and one shared variance, "
    "but each feature has its own, so its t-statistic goes in as a z-score."
)
_ESTIMATED_WEIGHTS = (
    "none: dBH's theorem covers weights that are fixed beforehand, and these were estimated from "
    "correlated features of the same study."
)
_NOT_TRIED = (
    "none: no theorem covers an estimated correlation, and only the plain forms, dbh and dby, have "
    "had spike-in tests on real data."
)


def decide_conditional(
    refine: bool,
    request: Request,
    k: object = None,
    gamma: object = None,
    thresholds: object = "linear",
    adaptive: object = False,
) -> Decision:
    """Run dBH on the normal scores of the t-statistics, with factors unless blocks are given."""
    correlation, model = request.correlation, request.fit.model
    marginal = calibrated_marginal(request)
    details = marginal.details
    if correlation is None or isinstance(correlation, EstimatedFactors):
        count = 0 if k is None and too_small(model) else factor_analysis(request, k)[0].factors.k
        correlation = EstimatedFactors(factor_loadings(model, count, "s-poet")[0])
        details = details | {"factors": count}
    else:
        refuse_k(k)
    options: dict[str, Any] = {"gamma": gamma, "refine": refine, "thresholds": thresholds}
    weights = request.weights_for(z_p_value(marginal.z, request.alternative))
    options |= {"weights": weights, "adaptive": adaptive}
    decision = decide_dbh(
        marginal.z, correlation, request.alpha, request.alternative, request.seed, **options
    )
    if not request.known:
        plain = not (refine or adaptive) and thresholds == "linear" and weights is None
        guarantee = estimated_guarantee(model) if plain else _NOT_TRIED
    elif request.weighting is not None and request.weighting.estimated and weights is not None:
        guarantee = _ESTIMATED_WEIGHTS
    else:
        guarantee = _OWN_VARIANCES
    columns = decision.columns | weight_column(weights)
    decision = replace(decision, guarantee=guarantee, columns=columns)
    return decision.explained(TAKEN_AS_KNOWN if request.known else None, marginal.notes, details)
