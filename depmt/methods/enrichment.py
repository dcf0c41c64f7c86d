"""The two questions about a set, and the choice of the statistics which answer them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.errors import InputError, counted
from depmt.core.tails import z_p_value
from depmt.core.types import Flags, Floats
from depmt.inference.calibration import too_small
from depmt.inference.factors.analysis import CONFOUNDED_LEVEL
from depmt.inference.sets.scores import Members
from depmt.inference.sets.statistics import AdjustedSets, MarginalSets
from depmt.methods.deconfounded import decide_deconfounded
from depmt.methods.estimated import calibrated_marginal, factor_analysis
from depmt.methods.request import Request

# The share of a set's level that goes to its members' own tests, and not to their mean.
_FOR_MEMBERS = 0.25
_LEAST_GAIN = 1.01
_ALIGNED = (
    "the contrast goes with the factors that the features share, as a dense signal or a "
    "confounded batch does"
)


@dataclass(frozen=True)
class SetTests:
    """`statistic` is the z-score of each set's mean change, and `member_z` each tested feature's.

    `by_members` flags the sets whose p-value comes from single members, and not from their mean.
    """

    statistic: Floats
    p_value: Floats
    by_members: Flags
    member_z: Floats
    reason: str
    details: dict[str, Any]


def decide_sets(
    request: Request, members: Members, question: str, method: str, k: int | None
) -> SetTests:
    """Test every row of `members`, none of which is empty."""
    marginal, alternative = MarginalSets(request.variances.model, members), request.alternative
    chosen = _chosen(request, marginal, method == "deconfounded", k)
    sets: MarginalSets | AdjustedSets
    if isinstance(chosen, str):
        sets, member_z = marginal, calibrated_marginal(request).z
        reason = f"The sets' tests are not adjusted for hidden factors, because {chosen}."
        details: dict[str, Any] = {"factors": 0, "aligned": chosen == _ALIGNED}
    else:
        sets, member_z, factors = chosen, chosen.member_z, counted(chosen.k, "hidden factor")
        reason = (
            f"The sets' tests are adjusted for {factors}, which lets them find changes "
            f"{1 - 1 / chosen.gain:.0%} smaller."
        )
        if chosen.confounders:
            reason = f"The sets are tested for changes beyond {factors}, which may be a batch."
        details = {"factors": chosen.k, "aligned": False}

    z = np.where(marginal.sizes > 1, sets.own.z, members @ member_z)
    if question == "enriched":
        beyond = _beyond_the_rest(sets.relative.z, member_z, members)
        z = np.copysign(np.minimum(np.abs(z), np.abs(beyond)), z) * (z * beyond > 0) + 0.0
        return SetTests(
            z, z_p_value(z, alternative), np.zeros(len(z), bool), member_z, reason, details
        )
    of_mean, of_members = (
        z_p_value(z, alternative),
        simes(z_p_value(members.data * member_z[members.indices], alternative), members),
    )
    weighted = of_mean / (1 - _FOR_MEMBERS), of_members / _FOR_MEMBERS
    # The weighted Simes test of the two (Benjamini and Hochberg 1997).
    p_value = np.minimum(np.minimum(*weighted), np.maximum(of_mean, of_members))
    return SetTests(z, p_value, weighted[1] < weighted[0], member_z, reason, details)


def _chosen(
    request: Request, marginal: MarginalSets, confounders: bool, k: int | None
) -> AdjustedSets | str:
    """Return the adjusted tests; or why the factors are to be left alone, as a clause."""
    if k == 0:
        return "k is 0"
    if objection := too_small(request.fit.model):
        if confounders:
            raise InputError(f"The sets cannot be deconfounded, because {objection}.")
        return objection
    if not (count := marginal.factor_count(k)):
        return "the features show no correlation beyond chance"
    if confounders:
        return AdjustedSets(marginal, count, decide_deconfounded(request, k).statistic, True)
    run = factor_analysis(request, k)[0]
    if run.confounded:
        return _ALIGNED
    sets = AdjustedSets(marginal, count, run.adjusted.z)
    if sets.factors.alignment_p_value < CONFOUNDED_LEVEL:
        return _ALIGNED
    return sets if sets.gain > _LEAST_GAIN else "that would gain no power"


def simes(p: Floats, members: Members) -> Floats:
    """Return Simes's (1986) p-value that no member of a set changed, given each membership's."""
    sizes, starts = np.diff(members.indptr), members.indptr[:-1]
    sets = np.repeat(np.arange(len(sizes)), sizes)
    ranks = np.arange(len(sets)) - starts[sets] + 1
    ordered = p[np.lexsort((p, sets))]
    return np.asarray(np.minimum.reduceat(ordered * sizes[sets] / ranks, starts))


def _beyond_the_rest(relative: Floats, member_z: Floats, members: Members) -> Floats:
    """Widen the noise of the `relative` z-scores by the luck of drawing changed features.

    Real changes make up a share of the variance of the features' z-scores. A set drawn at random
    gets that share of the variance of its mean from them. Ranks keep one large change from counting
    as a set's.
    """
    m, sizes, net = len(member_z), np.diff(members.indptr), members.sum(axis=1)
    ranked = special.ndtri(pd.Series(member_z).rank().to_numpy() / (m + 1))
    drawn = members @ ranked / np.sqrt((m * sizes - net**2) / (m - 1) * (ranked.var() or 1))
    real = 1 - 1 / max(float(member_z.var()), 1.0)
    spread = np.sqrt(np.maximum(drawn**2 + real * relative**2, 1e-200))
    return np.asarray(relative * np.abs(drawn) / spread * (relative * drawn > 0))
