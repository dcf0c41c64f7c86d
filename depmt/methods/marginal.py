"""The methods that adjust the fit's p-values and take no account of the correlation."""

from depmt.core.tails import z_p_value
from depmt.methods.request import Request, weight_column
from depmt.procedures.weighting import weighted_adjust, weighted_null_share
from depmt.results.decision import Decision

WELCH_BH = "bh-welch"
_GUARANTEES = {
    "bh": "exact if the tests are independent or positively dependent",
    "by": "exact under any dependence",
    "storey": "asymptotic, in many features that are at most weakly dependent",
    "gbs": "exact only if the tests are independent",
}
_ESTIMATED_WEIGHTS = (
    "by simulation only: the weights are estimated from other features, which may be correlated "
    "with the one that they weigh. The false discovery rate held near alpha in spike-in tests on "
    "real data."
)
_UNBALANCED_NOTE = (
    "Few samples carry this contrast. If the data have outliers, the smallest p-values are then "
    "too small, and the false discovery rate can exceed alpha."
)


def decide_marginal(method: str, request: Request) -> Decision:
    """Reject where the adjusted p-value is at most alpha."""
    p, weights = request.p_value, request.weights_for(request.p_value)
    q_value = weighted_adjust(p, weights, method)
    guarantee = (
        f"{_GUARANTEES[method]}: the false discovery rate is at most alpha, provided that the "
        "t-tests' p-values are valid."
    )
    if request.weighting is not None and not request.weighting.estimated:
        guarantee += " The weights must not have been chosen by these p-values."
    elif weights is not None and weights.min() < weights.max():
        guarantee = _ESTIMATED_WEIGHTS
    return Decision(
        method=method,
        guarantee=guarantee,
        statistic=request.fit.model.t,
        q_value=q_value,
        rejected=q_value <= request.alpha,
        notes=(_UNBALANCED_NOTE,) if request.fit.model.unbalanced else (),
        columns=weight_column(weights),
        details={"null_share": weighted_null_share(p, weights)} if method == "storey" else {},
    )


def fallback_bh(request: Request) -> Decision:
    """Run BH on the fit's p-values, or on Welch's if the groups' variances spoil those."""
    if not request.variances.unequal:
        return decide_marginal("bh", request)
    z = request.variances.estimates.scores(request.fit.min_effect, request.alternative)
    guarantee = (
        "by simulation only: BH on moderated Welch tests, whose p-values are approximate. The "
        "false discovery rate held near alpha in spike-in tests on real data."
    )
    p = z_p_value(z, request.alternative)
    weights = request.weights_for(p)
    q_value = weighted_adjust(p, weights, "bh")
    return Decision(
        WELCH_BH, guarantee, z, q_value, q_value <= request.alpha, weight_column(weights)
    )
