"""An allowance for the share of features that changed, where effects are clearly widespread.

BH spends alpha times the share that did not change, which can be half of it. Storey's estimate of
that share is unsafe under correlation, since a chance imbalance of the factors looks the same. So
it is used only where the effects outlast the adjustment for factors, or are far beyond that chance.
"""

from dataclasses import replace

import numpy as np

from depmt.core.tails import z_p_value
from depmt.core.types import Floats
from depmt.methods.request import Request
from depmt.procedures.weighting import weighted_null_share
from depmt.results.decision import Decision

ADAPTIVE_BH = "bh-adaptive"
# Alpha is at most doubled; and only if BH has this many discoveries, and would gain this much.
_LEAST_SHARE, _LEAST_FINDS, _MOST_SHARE = 0.5, 10, 0.95
GUARANTEE = (
    "by simulation only: BH allows for the estimated share of features that changed, and was "
    "chosen after a look at the effects. The false discovery rate held near alpha in spike-in "
    "tests on real data."
)


def null_share_of(bh: Decision, request: Request) -> float | None:
    """Return the share of unchanged features behind a decision of BH's, if it is worth using."""
    p = _p_values(bh, request)
    share = max(weighted_null_share(p, bh.columns.get("weight")), _LEAST_SHARE)
    return share if share < _MOST_SHARE and bh.rejected.sum() >= _LEAST_FINDS else None


def allowed_for(bh: Decision, share: float, request: Request) -> Decision:
    """Scale BH's q-values by that share. None falls below its own p-value, unless it was there."""
    q_value = np.maximum(bh.q_value * share, np.minimum(_p_values(bh, request), bh.q_value))
    note = (
        f"Effects are widespread, so BH allows for them: it takes {share:.0%} of the features to "
        "be unchanged, and not all. bh_adjusted makes no such allowance."
    )
    return replace(
        bh,
        method=ADAPTIVE_BH if bh.method == "bh" else bh.method,
        guarantee=GUARANTEE,
        q_value=q_value,
        rejected=q_value <= request.alpha,
    ).explained(notes=(note,), details={"null_share": share})


def _p_values(bh: Decision, request: Request) -> Floats:
    return request.p_value if bh.method == "bh" else z_p_value(bh.statistic, request.alternative)
