"""The rule of the default method: of two lists, report the longer. docs/auto.md explains it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from depmt.core.errors import warn
from depmt.core.tails import z_p_value
from depmt.core.types import Floats
from depmt.inference.adjusted import Adjusted
from depmt.inference.estimates import Estimates
from depmt.inference.marginal import MarginalTests
from depmt.inference.null_share import null_share
from depmt.inference.safety_net import INVENTS_LISTS
from depmt.methods.marginal import WELCH_BH
from depmt.methods.request import Request, weight_column
from depmt.procedures.weighting import weighted_adjust
from depmt.results.decision import Decision

# The lists are compared at this level, so that no q-value depends on alpha.
CHOICE_LEVEL = 0.1
# The adjusted list pays for the choice: it gets this share of the level, and must lead by so many.
DISCOUNT, LEAD = 0.7, 2
GUARANTEE = (
    "by simulation only: the list was chosen from the data, and no theorem covers that. The false "
    "discovery rate held near alpha on real data."
)


def own_marginal_list(request: Request, tests: MarginalTests) -> Decision:
    """Return the marginal list from the study's own variances."""
    method = WELCH_BH if request.variances.unequal else "bh"
    return marginal_list(request, method, tests.scores, request.variances.estimates)


def marginal_list(
    request: Request, method: str, scores: Adjusted, estimates: Estimates | None
) -> Decision:
    """Run BH with pi0, the estimated share of unchanged features.

    Two-sided tests give pi0 for a one-sided list too, since a change the other way is never found.
    It applies only at levels where BH finds something, so it cannot start a list by itself; and it
    takes no q-value below its p-value.
    """
    p = z_p_value(scores.z, request.alternative)
    weights, variances = request.weights_for(p), request.variances
    two_sided = p  # an F-test has no estimates with a sign
    if estimates is not None:
        two_sided = z_p_value(estimates.scores(request.fit.min_effect, "two-sided"), "two-sided")
    share = null_share(two_sided, weights, variances.model, variances.differ)
    bh = discounted(weighted_adjust(p, weights, "bh"), variances.inflated)
    q_value = with_null_share(p, bh, share)
    if weights is not None:
        q_value[weights == 0] = 1.0
    rejected = q_value <= request.alpha
    gain = {"bh": int(np.sum(bh <= request.alpha)), "marginal": int(rejected.sum()), "pi0": share}
    gain |= {"welch": method == WELCH_BH, "calibrated": "calibration" in scores.details}
    return Decision(
        "bh-adaptive" if method == "bh" and share < 1 else method,
        GUARANTEE,
        request.fit.model.t if method == "bh" and not scores.details else scores.z,
        q_value,
        rejected,
        weight_column(weights),
        scores.notes,
        scores.details | {"null_share": share, "gain": gain},
    )


def discounted(bh: Floats, inflated: bool) -> Floats:
    """If limma's tests are `inflated`, it has no list to keep up with, and this one pays too."""
    return np.minimum(bh / DISCOUNT, 1.0) if inflated else bh


def with_null_share(p: Floats, bh: Floats, share: float) -> Floats:
    """Return the marginal list's q-values."""
    return np.asarray(np.maximum(share * bh, np.clip(p, bh.min(), bh)))


def longer_list(
    request: Request,
    marginal: Decision,
    adjusted: Decision,
    model: str,
    invents_lists: Callable[[], bool],
) -> Decision:
    """Return the list that is adjusted for a `model` if it is clearly the longer, and is sound.

    Either has the columns of both, so that a script need not ask which it got. No q-value is below
    its p-value here either, or in a dense signal this list would win by its step-down alone.
    """
    p = z_p_value(adjusted.statistic, request.alternative)
    q_value = np.clip(adjusted.q_value / DISCOUNT, p, 1.0)
    plain, ours = (int(np.sum(q <= CHOICE_LEVEL)) for q in (marginal.q_value, q_value))
    lengths = {"lists": {"marginal": plain, "adjusted": ours}}
    empty = {name: np.full(len(q_value), np.nan) for name in adjusted.columns}
    marginal = replace(marginal, columns=empty | marginal.columns).explained(details=lengths)
    if ours < plain + LEAD:
        return marginal.explained(
            f"the tests are not adjusted for {model}, as that gives no clearly longer list."
        )
    if invents_lists():
        return marginal.explained(
            f"the tests are not adjusted for {model}, as that is unsound on these data.",
            warn(INVENTS_LISTS.format("It was not used.")),
            {"unsound": True},
        )
    rejected, columns = q_value <= request.alpha, adjusted.columns
    if "stage" in columns:
        columns = columns | {"stage": np.where(rejected, columns["stage"], np.nan)}
    chosen = replace(
        adjusted, guarantee=GUARANTEE, q_value=q_value, rejected=rejected, columns=columns
    )
    return chosen.explained(
        f"the tests are adjusted for {model}, as that gives the longer list.",
        details=lengths | {"gain": marginal.details["gain"]},
    )
