"""The signs that MRD on a learnt correlation is the wrong tool for a data set.

Each check returns its reason as a clause, or None. docs/auto.md explains the thresholds.
Where heavy tails make BH itself too liberal, a gain in power is no reason to switch to it.
"""

from typing import Any

import numpy as np
from scipy import special

from depmt.inference.factors.analysis import LearntFactors
from depmt.inference.factors.spread import ALIGNMENT_LEVEL
from depmt.results.decision import Decision

_FEW_DF = 8
_LEAST_EXPLAINED = 0.05
# Effects are clearly widespread when the width of the adjusted z-scores' centre has this normal
# score. Below this strength, the factors' imbalance is mostly signal.
_CLEARLY, _MOSTLY_SIGNAL = 3.0, 0.5
# So they are when BH finds this share of the features even at the strict level.
_ABUNDANT_SHARE, _STRICT_LEVEL = 0.05, 0.02
# BH's own finds stand when this many pass that level, or MRD, and keep this share of their effects.
_LEAST_FINDS = 10
_RETAINED = 0.7
# For a block model, effects are widespread when BH rejects this share of the features.
_WIDESPREAD_SHARE = 0.15


def explained_share(run: LearntFactors) -> float:
    """Return the mean share of a feature's variance that the factors explain beyond chance."""
    return run.factors.learnt.explained


def too_weak(run: LearntFactors) -> str | None:
    """Say whether the correlation is too weak to repay the degrees of freedom that it costs."""
    share = explained_share(run)
    if share >= _LEAST_EXPLAINED or run.heavy_tailed:
        return None
    if run.factors.k == 0:
        return "the features show no correlation beyond chance"
    return f"the correlation is too weak to help (it explains {max(share, 0):.1%} of the variance)"


def alignment_p_value(run: LearntFactors) -> float:
    """Test whether the factors differ across the contrast by more than chance (Hotelling's T^2)."""
    k = run.factors.k
    if k == 0:
        return 1.0
    df = run.fit.model.design_df - k + 1
    largest = max(float(imbalance @ imbalance) for imbalance in run.factor_imbalances)
    return float(special.fdtrc(k, df, largest * df / k))


def aligned(run: LearntFactors) -> str | None:
    """Say whether the effect lines up with the factors, so that adjusting would remove it."""
    if (p := alignment_p_value(run)) < ALIGNMENT_LEVEL:
        return (
            f"the contrast lines up with the factors that the features share (p = {p:.1g}), as a "
            "widespread effect or a confounded batch does, and adjusting for them would remove "
            "real changes and invent others"
        )
    return None


def _sure(bh: Decision) -> int:
    """Count BH's discoveries at a level that a chance burst seldom passes, with no allowance."""
    return int(np.sum(bh.q_value <= _STRICT_LEVEL * bh.details.get("null_share", 1)))


def _abundant(bh: Decision, beyond: int = 0) -> bool:
    return _sure(bh) - beyond >= max(_ABUNDANT_SHARE * len(bh.q_value), _LEAST_FINDS)


def clearly_widespread(run: LearntFactors, bh: Decision) -> bool:
    """Whether more features seem changed than any chance imbalance of the factors explains."""
    if _abundant(bh) or aligned(run):
        return True
    return bool(run.null.spread.excess(run.excess_width) > _CLEARLY)


def outdone(run: LearntFactors, mrd: Decision, bh: Decision) -> str | None:
    """Say whether BH finds more, for a reason other than chance.

    That BH finds more is not enough. Correlation gives it bursts of false discoveries, and always
    taking the longer list would add those to MRD's own errors.
    """
    n_bh, n_mrd = int(bh.rejected.sum()), int(mrd.rejected.sum())
    if n_bh <= n_mrd or n_bh < _LEAST_FINDS or run.heavy_tailed:
        return None
    counts = f"BH finds {n_bh:,} features where MRD finds {n_mrd:,}"
    if run.fit.model.design_df < _FEW_DF:
        return f"there are too few samples for the correlation to help: {counts}"
    strength = run.adjusted.details.get("adjustment_strength", 1)
    if strength < _MOSTLY_SIGNAL or _abundant(bh, beyond=n_mrd):
        return f"{counts}, and effects are so widespread that the factors absorb part of them"
    alone = bh.rejected & ~mrd.rejected
    retained = np.median(run.adjusted.shift[alone] / run.variances.estimates.shift[alone])
    if max(_sure(bh), n_mrd) >= _LEAST_FINDS and retained > _RETAINED:
        return f"{counts}, and the factors do not explain the ones that only BH finds"
    return None


def outdone_in_blocks(mrd: Decision, bh: Decision) -> str | None:
    """Say whether the features of a block seem to change together, which misleads MRD on it."""
    n_bh, n_mrd = int(bh.rejected.sum()), int(mrd.rejected.sum())
    if n_bh < _LEAST_FINDS:
        return None
    if bh.rejected.mean() > _WIDESPREAD_SHARE:
        return (
            f"effects are widespread (BH finds {bh.rejected.mean():.0%} of the features), and a "
            "block model then takes a block's unchanged features for changed ones"
        )
    if n_bh <= n_mrd:
        return None
    return (
        f"BH finds {n_bh:,} features where MRD on the blocks finds {n_mrd:,}, as happens when the "
        "features of a block change together"
    )


def diagnostics(run: LearntFactors) -> dict[str, Any]:
    """Return the figures behind the guard's checks."""
    return {
        "factors": run.factors.k,
        "variance_explained": explained_share(run),
        "alignment_p_value": alignment_p_value(run),
    }
