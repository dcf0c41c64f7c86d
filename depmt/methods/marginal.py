"""The methods that adjust the fit's p-values and take no account of the correlation."""

from depmt.core.tails import z_p_value
from depmt.methods.request import Request
from depmt.procedures.adjustment import adjust, null_share
from depmt.results.decision import Decision

WELCH_BH = "bh-welch"
_GUARANTEES = {
    "bh": "exact if the tests are independent or positively dependent",
    "by": "exact under any dependence",
    "storey": "asymptotic, in many features that are at most weakly dependent",
    "gbs": "exact only if the tests are independent",
}
_LOPSIDED_NOTE = (
    "Few samples carry this contrast. If the data have outliers, the smallest p-values are then "
    "too small, and the false discovery rate can exceed alpha."
)


def decide_marginal(method: str, request: Request) -> Decision:
    """Reject where the adjusted p-value is at most alpha."""
    q_value = adjust(request.p_value, method)
    return Decision(
        method=method,
        guarantee=(
            f"{_GUARANTEES[method]}: the false discovery rate is at most alpha, provided that the "
            "t-tests' p-values are valid."
        ),
        statistic=request.fit.model.t,
        q_value=q_value,
        rejected=q_value <= request.alpha,
        notes=(_LOPSIDED_NOTE,) if request.fit.model.lopsided else (),
        details={"null_share": null_share(request.p_value)} if method == "storey" else {},
    )


def fallback_bh(request: Request) -> Decision:
    """Run BH on the fit's p-values, or on Welch's if the groups' variances spoil those."""
    if not request.variances.matter:
        return decide_marginal("bh", request)
    z = request.variances.estimates.scores(request.fit.min_effect, request.alternative)
    q_value = adjust(z_p_value(z, request.alternative))
    guarantee = (
        "by simulation only: BH on moderated Welch tests, whose p-values are approximate. The "
        "false discovery rate held near alpha in spike-in tests on real data."
    )
    return Decision(WELCH_BH, guarantee, z, q_value, q_value <= request.alpha)
