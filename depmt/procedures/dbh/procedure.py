"""`dbh`: the whole procedure, from its options to its discoveries."""

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.checks import check_alpha, check_choice, check_count, check_df, check_flag
from depmt.core.errors import InputError
from depmt.core.tails import check_alternative
from depmt.core.types import TESTED, Floats
from depmt.correlation.base import Correlation
from depmt.options.testing import Alternative, Thresholds
from depmt.procedures.dbh.decision import CAUTIOUS_GAMMA, checked_gamma, conclude, harmonic
from depmt.procedures.statistics import TREATED_AS_KNOWN, known_input
from depmt.procedures.weighting import checked_weights
from depmt.results.assembly import assemble
from depmt.results.decision import Decision
from depmt.results.result import Result

# With the estimate of pi0 the candidates' levels differ, which takes more room.
_ADAPTIVE_GAMMA = 0.7
_EXACT = (
    "exact{}: the false discovery rate is at most alpha at any size, provided that the correlation "
    "is known and that the statistics are jointly normal, or t with one shared variance."
)
_FIXED_WEIGHTS = " The weights must not depend on the statistics."
_ZERO_MEANS = " For a one-sided test, the estimate of pi0 needs null means of zero."


def dbh(
    statistics: ArrayLike,
    correlation: Correlation | ArrayLike,
    df: float | None = None,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    gamma: float | str | None = None,
    refine: bool = False,
    thresholds: Thresholds = "linear",
    weights: ArrayLike | None = None,
    adaptive: bool = False,
    seed: int = 0,
) -> Result:
    """Control the false discovery rate exactly, by the dependence-adjusted BH procedure.

    Each feature with a small BH q-value is rejected if its conditional contribution to the false
    discovery rate, at that q-value, is at most alpha over the number of tests.

    Parameters
    ----------
    statistics : array_like or Series
        z-statistics, or t-statistics that share one estimate of the variance. A NaN is set aside.
    correlation : BlockCorrelation, FactorCorrelation or square array
        The correlation of their numerators, known rather than estimated.
    df : float, optional
        The degrees of freedom of t-statistics.
    alpha : float
    alternative : {"two-sided", "greater", "less"}
    gamma : float or "safe", optional
        BH at gamma times alpha estimates the number of rejections. "safe" is dBY, which never
        prunes. The default is 1 where that is proved safe: uncorrelated statistics, and one-sided
        z-statistics with no negative correlation. Elsewhere it is 0.9.
    refine : bool
        Calibrate again, against the first result: dBH² or dBY². This is far slower.
    thresholds : {"linear", "geometric"}
        BH's ranks, or only 1, 2, 4, 8 and so on.
    weights : array_like or Series, optional
        Each feature's part of alpha, chosen without looking at the statistics. Weighted BH takes
        the place of BH. Only their ratios count, and a feature of weight 0 is never rejected.
    adaptive : bool
        Divide alpha by an estimate of the share of nulls, which allows for the correlation. It
        finds more when many features changed, and fewer when few did. gamma is then 0.7 by default.
    seed : int
        For randomised pruning, which is needed only if the estimate was too high.

    Returns
    -------
    Result
        `fdr_contribution` is each candidate's. Where `contribution_is_bound`, a bound settled the
        case: an upper one for a feature that passed, and a lower one otherwise. `details["pruned"]`
        says whether pruning was needed, and the column `pruned` which features it removed.
        With `weights` or `adaptive`, each candidate has its own `contribution_limit`.

    References
    ----------
    Fithian and Lei (2020). Conditional calibration for false discovery rate control under
    dependence.

    Examples
    --------
    Of 200 statistics with a correlation of 0.64, the first five are shifted:

    >>> rng = np.random.default_rng(0)
    >>> z = 0.8 * rng.normal() + 0.6 * rng.normal(size=200)
    >>> z[:5] += 4
    >>> correlation = depmt.FactorCorrelation(np.full(200, 0.8))
    >>> np.flatnonzero(depmt.dbh(z, correlation).rejected).tolist()
    [0, 1, 2, 3, 4]
    """
    alpha, alternative, degrees = check_alpha(alpha), check_alternative(alternative), check_df(df)
    seed = check_count("seed", seed)
    marginal, x, known = known_input(statistics, correlation, alternative, degrees, "statistics")
    options = {"gamma": gamma, "refine": refine, "thresholds": thresholds, "adaptive": adaptive}
    tested = (marginal["status"] == TESTED).to_numpy()
    shares = None if weights is None else checked_weights(weights, marginal.index, tested)
    decision = decide_dbh(x, known, alpha, alternative, seed, degrees, weights=shares, **options)
    return assemble(marginal, decision, {"alpha": alpha, "alternative": alternative, "seed": seed})


def decide_dbh(
    statistics: Floats,
    correlation: Correlation,
    alpha: float,
    alternative: str,
    seed: int,
    df: float = np.inf,
    *,
    gamma: object = None,
    refine: object = False,
    thresholds: object = "linear",
    weights: Floats | None = None,
    adaptive: object = False,
) -> Decision:
    """Run dBH on complete, checked statistics. Any `weights` have mean 1."""
    from depmt.procedures.dbh.calibration import Calibrator, highest_level
    from depmt.procedures.dbh.null_share import allowance
    from depmt.procedures.dbh.thresholds import Setting, null_table, weights_of

    m, refined = len(statistics), check_flag("refine", refine)
    geometric = check_choice("thresholds", thresholds, ("linear", "geometric")) == "geometric"
    if df < 1:
        raise InputError(f"df must be at least 1; got {df:g}.")
    # Appendix C.1; for linear thresholds, the harmonic number of Benjamini and Yekutieli.
    always_safe = 2 / (m.bit_length() + 1) if geometric else 1 / harmonic(m)
    laxest = alpha * (1.0 if weights is None else float(weights.max()))
    most_safe = 1.0 if _regression_dependent(correlation, laxest, alternative, df) else always_safe
    if adapts := check_flag("adaptive", adaptive):
        most_safe = 0.0  # each candidate has a level of its own
    default = 1.0 if most_safe == 1 else _ADAPTIVE_GAMMA if adapts else CAUTIOUS_GAMMA
    factor = checked_gamma(gamma, alpha, default, always_safe)

    sides, highest = 2 if alternative == "two-sided" else 1, highest_level(alpha, factor, adapts)
    setting = Setting(m, sides, float(df), geometric, null_table(df), weights is not None)
    prepared, safe = weights_of(setting, weights, highest), bool(factor <= most_safe)
    spare = allowance(setting, prepared.values, correlation) if adapts else None
    calibrator = Calibrator(setting, prepared, correlation, alpha, factor, safe, spare)
    x = np.array(-statistics if alternative == "less" else statistics)
    try:
        found = calibrator.refined(x) if refined else calibrator.first(x)
    finally:  # on Ctrl-C, do not go on with the candidates that wait
        calibrator.pool.shutdown(cancel_futures=True)

    exact = _EXACT.format(", but for a numerical integral" if refined else "")
    exact += _FIXED_WEIGHTS * (weights is not None) + _ZERO_MEANS * (adapts and sides == 1)
    details = {"gamma": factor, "thresholds": thresholds, "safe": safe}
    details["contribution_limit"] = alpha / m
    return conclude(
        found,
        statistics,
        seed,
        method=("dby" if isinstance(gamma, str) else "dbh") + "2" * refined,
        guarantee=TREATED_AS_KNOWN if correlation.estimated else exact,
        details=details | ({"null_share": calibrator.null_share(x)} if adapts else {}),
        own_limits=adapts or weights is not None,
    )


def _regression_dependent(
    correlation: Correlation, alpha: float, alternative: str, df: float
) -> bool:
    """Say whether Theorem 3 makes gamma = 1 safe (Sections 3.1 and 3.2)."""
    if df == np.inf:
        return correlation.sign() in ((0,) if alternative == "two-sided" else (0, 1))
    return correlation.sign() == 0 and (alternative == "two-sided" or alpha < 0.5)
