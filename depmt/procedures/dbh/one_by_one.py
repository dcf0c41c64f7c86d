"""The method for any setting that has p-values, and a way to bound one contribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmt.core.checks import check_alpha, check_count
from depmt.core.progress import report
from depmt.core.types import Flags, Floats
from depmt.procedures.adjustment import adjust
from depmt.procedures.dbh.decision import (
    CAP,
    CAUTIOUS_GAMMA,
    Calibrated,
    checked_gamma,
    conclude,
    estimated_rejections,
    harmonic,
    worst_case,
)
from depmt.results.decision import Decision

# Takes a candidate, its q-value, the denominator's level and alpha / m. Returns a lower and an
# upper bound on its contribution, and the limit that holds for it (Remark 2.1).
Contribution: TypeAlias = Callable[[int, float, float, float], tuple[float, float, float]]
# A finite sum can equal its limit but for rounding.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Levels:
    """Checked options. A theorem makes any gamma up to `most_safe` safe, if p-values are valid."""

    alpha: float
    gamma: float
    most_safe: float
    method: str
    seed: int


def checked_levels(
    n_tests: int, alpha: object, gamma: object, seed: object, positive: bool = False
) -> Levels:
    """Check the options. `positive` says that the p-values are CPRD (Theorem 3)."""
    level, always_safe = check_alpha(alpha), 1 / harmonic(n_tests)
    most_safe = 1.0 if positive else always_safe
    factor = checked_gamma(gamma, level, 1.0 if most_safe == 1 else CAUTIOUS_GAMMA, always_safe)
    method = "dby" if isinstance(gamma, str) else "dbh"
    return Levels(level, factor, most_safe, method, check_count("seed", seed))


def decide_each(
    p: Floats,
    statistics: Floats,
    contribution: Contribution,
    levels: Levels,
    guarantee: str,
    valid: Flags | bool = True,
) -> Decision:
    """Calibrate each candidate, and conclude.

    Calibration holds the error rate for any p-values. But only those that are `valid` pass by a
    theorem alone.
    """
    q, limit, baseline = adjust(p), levels.alpha / len(p), levels.gamma * levels.alpha
    bounds, limits = np.full((len(p), 2), np.nan), np.full(len(p), limit)
    worst = worst_case(q, baseline)
    settled = (worst <= limit) & valid
    bounds[settled, 0], bounds[settled, 1] = 0, worst[settled]
    rest = np.flatnonzero((q <= CAP * levels.alpha) & ~settled).tolist()
    for done, own in enumerate(rest, start=1):
        bounds[own, 0], bounds[own, 1], limits[own] = contribution(own, q[own], baseline, limit)
        report("Candidates", done, len(rest))
    certain = (q <= min(levels.gamma, levels.most_safe) * levels.alpha) & valid
    accepted = certain | (bounds[:, 1] <= limits * _ROUNDING)
    safe = bool(levels.gamma <= levels.most_safe and np.all(valid))
    return conclude(
        Calibrated(bounds, accepted, estimated_rejections(q, baseline), limits),
        statistics,
        levels.seed,
        method=levels.method,
        guarantee=guarantee,
        details={
            "alpha": levels.alpha,
            "seed": levels.seed,
            "gamma": levels.gamma,
            "safe": safe,
            "contribution_limit": limit,
        },
        own_limits=bool((limits != limit).any()),
    )


def marginal_tests(ids: pd.Index, effect: Floats, p: Floats, status: object) -> pd.DataFrame:
    """Return the first columns of a Result, for tests that have no t-statistic."""
    columns = {"effect": effect, "t": np.nan, "df": np.nan, "p_value": p, "bh_adjusted": adjust(p)}
    return pd.DataFrame(columns | {"status": status}, ids)
