"""The two questions about a set, and the guard that chooses the statistics which answer them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.errors import counted
from depmt.core.tails import z_p_value
from depmt.core.types import Flags, Floats
from depmt.learning.calibration import too_small
from depmt.learning.factors import LearntFactors
from depmt.learning.set_scores import Members
from depmt.learning.set_statistics import AdjustedSets, MarginalSets
from depmt.learning.unequal import Variances
from depmt.methods import guard
from depmt.model.fit import Fitted

# The share of a set's level that goes to its members' own tests, and not to their mean.
_FOR_MEMBERS = 0.25
_ALIGNMENT_LEVEL = 0.01
_ALIGNED = (
    "the contrast lines up with the factors that the features share, as a widespread effect or a "
    "confounded batch does. A batch would show as changed sets, so put any that you know of among "
    "the covariates"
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
    fit: Fitted, members: Members, question: str, alternative: str, k: int | None, seed: int
) -> SetTests:
    """Test every row of `members`, none of which is empty."""
    variances = Variances(fit)
    run = LearntFactors(variances, k, alternative, seed)
    marginal = MarginalSets(variances.model, members)
    adjusted = AdjustedSets(marginal, run)
    sets: MarginalSets | AdjustedSets = adjusted
    if objection := _objection(adjusted):
        sets, run = marginal, LearntFactors(variances, 0, alternative, seed)
        reason = f"The sets' tests are not adjusted for hidden factors, because {objection}."
        details: dict[str, Any] = {"factors": 0}
    else:
        reason = (
            f"The sets' tests are adjusted for {counted(adjusted.k, 'hidden factor')}, which "
            f"lets them find changes {1 - 1 / adjusted.gain:.0%} smaller."
        )
        details = {"factors": adjusted.k, "adjustment_strength": adjusted.strength}

    member_z = run.adjusted.z
    z = np.where(marginal.sizes > 1, sets.own.z, members @ member_z)
    if question == "enriched":
        beyond = _beyond_the_rest(sets.relative.z, member_z, members)
        z = np.copysign(np.minimum(np.abs(z), np.abs(beyond)), z) * (z * beyond > 0) + 0.0
        return SetTests(
            z, z_p_value(z, alternative), np.zeros(len(z), bool), member_z, reason, details
        )
    of_mean, of_members = (
        z_p_value(z, alternative),
        simes(z_p_value(member_z, alternative), members),
    )
    weighted = of_mean / (1 - _FOR_MEMBERS), of_members / _FOR_MEMBERS
    # The weighted Simes test of the two (Benjamini and Hochberg 1997).
    p_value = np.minimum(np.minimum(*weighted), np.maximum(of_mean, of_members))
    return SetTests(z, p_value, weighted[1] < weighted[0], member_z, reason, details)


def _objection(sets: AdjustedSets) -> str | None:
    """Say why the factors are to be left alone, as a clause."""
    run = sets.run
    if run.k == 0:
        return "k is 0"
    if objection := too_small(run.fit.model):
        return objection
    if not sets.k:
        return "the features show no correlation beyond chance"
    if guard.aligned(run) or sets.factors.alignment_p_value < _ALIGNMENT_LEVEL:
        return _ALIGNED
    return None if sets.gain > 1 else "that would gain no power"


def simes(p: Floats, members: Members) -> Floats:
    """Return Simes's (1986) p-value of the hypothesis that no member of a set changed."""
    sizes, starts = np.diff(members.indptr), members.indptr[:-1]
    sets, values = np.repeat(np.arange(len(sizes)), sizes), p[members.indices]
    ranks = np.arange(len(sets)) - starts[sets] + 1
    ordered = values[np.lexsort((values, sets))]
    return np.asarray(np.minimum.reduceat(ordered * sizes[sets] / ranks, starts))


def _beyond_the_rest(relative: Floats, member_z: Floats, members: Members) -> Floats:
    """Widen the noise of the `relative` z-scores by the luck of drawing changed features.

    Real changes make up a share of the variance of the features' z-scores. A set drawn at random
    gets that share of the variance of its mean from them. Ranks keep one large change from counting
    as a set's.
    """
    m, sizes = len(member_z), members.sum(axis=1)
    ranked = special.ndtri(pd.Series(member_z).rank().to_numpy() / (m + 1))
    drawn = members @ ranked / np.sqrt(sizes * (m - sizes) / (m - 1) * (ranked.var() or 1))
    real = 1 - 1 / max(float(member_z.var()), 1.0)
    spread = np.sqrt(np.maximum(drawn**2 + real * relative**2, 1e-200))
    return np.asarray(relative * np.abs(drawn) / spread * (relative * drawn > 0))
