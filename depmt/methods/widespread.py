"""An allowance for the share of features that changed, where effects are clearly widespread.

BH spends alpha times the share that did not change, which can be half of it. Storey's estimate of
that share is unsafe under correlation, since a chance imbalance of the factors looks the same. So
it is used only where the effects outlast the adjustment for factors, or are far beyond that chance.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from depmt.core.tails import z_p_value
from depmt.core.types import Floats
from depmt.methods.request import Request
from depmt.procedures.step_down import stages
from depmt.procedures.weighting import weighted_adjust, weighted_null_share
from depmt.results.decision import Decision

ADAPTIVE_BH = "bh-adaptive"
# Alpha is at most doubled; and only if there are this many discoveries, and that gains this much.
_LEAST_SHARE, _LEAST_FINDS, _MOST_SHARE = 0.5, 10, 0.95
GUARANTEE = (
    "by simulation only: the share of features that changed is estimated, and the method was "
    "chosen after a look at the effects. The false discovery rate held near alpha in spike-in "
    "tests on real data."
)


def null_share_of(decision: Decision, request: Request) -> float | None:
    """Return the share of unchanged features behind a decision, if it is worth using."""
    p = _p_values(decision, request)
    share = weighted_null_share(p, decision.columns.get("weight"))
    if share >= _MOST_SHARE or decision.rejected.sum() < _LEAST_FINDS:
        return None
    z = request.fit.model.z if decision.method == "bh" else decision.statistic
    share = max(share, _share_at_mode(z), _LEAST_SHARE)
    return share if share < _MOST_SHARE else None


def _share_at_mode(z: Floats) -> float:
    """Return Storey's estimate about the z-scores' mode: unequal loading moves that from zero."""
    ranked = np.sort(z)
    within = np.searchsorted(ranked, ranked + 2 * special.ndtri(0.75)) - np.arange(len(z))
    return float(2 * within.max() / len(z))


def allowed_for(decision: Decision, share: float, request: Request) -> Decision:
    """Lower the q-values to that share of BH's, but not below the p-values."""
    p = _p_values(decision, request)
    lowered = np.maximum(weighted_adjust(p, decision.columns.get("weight"), "bh") * share, p)
    q_value = np.minimum(decision.q_value, lowered)
    rejected, columns = q_value <= request.alpha, decision.columns
    if "stage" in columns:
        order = np.lexsort((p, columns["stage"], q_value))[: rejected.sum()]
        columns = columns | {"stage": stages(order, len(p))}
    note = (
        f"Effects are widespread, so the q-values take {share:.0%} of the features to be "
        "unchanged, and not all. bh_adjusted makes no such allowance."
    )
    return replace(
        decision,
        method=ADAPTIVE_BH if decision.method == "bh" else decision.method,
        guarantee=GUARANTEE,
        q_value=q_value,
        rejected=rejected,
        columns=columns,
    ).explained(notes=(note,), details={"null_share": share})


def _p_values(decision: Decision, request: Request) -> Floats:
    if decision.method == "bh":
        return request.p_value
    return z_p_value(decision.statistic, request.alternative)
