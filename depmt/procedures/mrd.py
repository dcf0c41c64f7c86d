"""Maximum residual down (MRD), for statistics whose correlation is known.

Equation and section numbers are those of Ghosh and Chakrabarti (2026), who calibrate the
procedure of Cohen, Sackrowitz and Xu (2009) with the GBS constants.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.checks import check_alpha, check_choice, check_numbers
from depmt.core.errors import InputError
from depmt.core.tails import check_alternative, critical_value, evidence, z_p_value
from depmt.core.types import Floats, Indices
from depmt.correlation.base import Correlation
from depmt.options.testing import Alternative
from depmt.procedures.adjustment import gbs_levels, step_down_q_values
from depmt.procedures.statistics import TREATED_AS_KNOWN, known_input
from depmt.procedures.step_down import stages, step_down
from depmt.results.assembly import assemble
from depmt.results.decision import Decision
from depmt.results.result import Result

# The step-down goes on past alpha to this level, so that q-values up to it are exact. Going on to
# the last feature would cost time quadratic in their number, for q-values that nobody uses.
_EXACT_Q_UP_TO = 0.25
# After the first stage, Cohen, Sackrowitz and Xu shrink Holm's constants by this factor.
_CSX_FACTOR = 0.71
NOT_FOR_FDR = "none: these constants are not designed to hold the false discovery rate at alpha."

# Maps residuals and their stages, as arrays or single numbers, to the smallest alpha at which each
# exceeds its critical constant.
_Levels = Callable[[Any, Any], Floats]


def mrd(
    z: ArrayLike,
    correlation: Correlation | ArrayLike,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    constants: str | ArrayLike = "gbs",
) -> Result:
    """Test the means of jointly normal statistics by the maximum residual down procedure.

    Each stage standardises every remaining statistic given the other remaining ones. It rejects
    and removes the largest residual if that exceeds the stage's constant, and stops if not.

    Parameters
    ----------
    z : array_like or Series
        Statistics with unit variance. A NaN is set aside and not counted.
    correlation : BlockCorrelation, FactorCorrelation or square array
        Their correlation, known rather than estimated.
    alpha : float
        The level in the "gbs" and "csx" constants.
    alternative : {"two-sided", "greater", "less"}
        A one-sided test takes the largest signed residual, against one-sided constants.
    constants : {"gbs", "csx"} or array_like
        Critical values, one for each statistic that is not NaN, positive and never rising.

    Returns
    -------
    Result
        `statistic` is the residual at the stage that rejected the feature, or at the stage that
        stopped. `stage` counts from 1; `adjusted_effect` is z less its conditional mean.

    Notes
    -----
    At the identity, "gbs" is the GBS step-down, which controls the false discovery rate. Under
    dependence the evidence is by simulation only. With a correlation estimated from the same
    data most discoveries can be false: use `discover`, which allows for the estimate's error.

    References
    ----------
    Cohen, Sackrowitz and Xu (2009). A new multiple testing method in the dependent case. Ann Stat
    37:1518-1544.

    Ghosh and Chakrabarti (2026). Covariance-adaptive residualization and stagewise calibration for
    dependent multiple testing. arXiv:2606.07466.

    Examples
    --------
    Of 200 statistics with a correlation of 0.64, the first five are shifted:

    >>> rng = np.random.default_rng(0)
    >>> z = 0.8 * rng.normal() + 0.6 * rng.normal(size=200)
    >>> z[:5] += 4
    >>> correlation = depmt.FactorCorrelation(np.full(200, 0.8))
    >>> np.flatnonzero(depmt.mrd(z, correlation).rejected).tolist()
    [0, 1, 2, 3, 4]
    """
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    marginal, values, known = known_input(z, correlation, alternative)
    decision = decide_mrd(values, known, alpha, alternative, constants)
    return assemble(marginal, decision, {"alpha": alpha, "alternative": alternative})


def decide_mrd(
    z: Floats,
    correlation: Correlation,
    alpha: float,
    alternative: str,
    constants: str | ArrayLike = "gbs",
) -> Decision:
    """Run MRD on complete, checked input."""
    name, levels = stage_levels(constants, len(z), alternative)
    score, passes = partial(_score, alternative), partial(_passes, levels)
    state = correlation.active_set(z, score)
    order = step_down(state, partial(passes, alpha))
    rejected, (weighted, precision) = ~state.active, state.conditionals()

    q_value = np.full(len(z), np.nan)
    if name != "given":
        path = order + step_down(state, partial(passes, _EXACT_Q_UP_TO))
        last = state.conditionals()
        # The rest are ranked as if no residual moved any more.
        rest = np.flatnonzero(state.active)
        path += rest[np.argsort(-score(*last)[rest], kind="stable")].tolist()
        residuals = (last[0] / np.sqrt(last[1]))[path]
        q_value[path] = step_down_q_values(levels(residuals, np.arange(1, len(z) + 1)))
    return Decision(
        method="mrd" if name == "given" else f"mrd-{name}",
        guarantee=_guarantee(name, correlation),
        statistic=weighted / np.sqrt(precision),
        q_value=q_value,
        rejected=rejected,
        columns={"stage": stages(order, len(z)), "adjusted_effect": weighted / precision},
        details={"constants": name},
    )


def mrd_order(
    z: Floats, correlation: Correlation, alpha: float, alternative: str = "two-sided"
) -> list[int]:
    """Return the rejections of MRD-GBS in order, and nothing else."""
    state = correlation.active_set(z, partial(_score, alternative))
    return step_down(state, partial(_passes, stage_levels("gbs", len(z), alternative)[1], alpha))


def _score(alternative: str, weighted: Floats, precision: Floats) -> Floats:
    """Equation 2.3."""
    return evidence(weighted / np.sqrt(precision), alternative)


def _passes(levels: _Levels, alpha: float, weighted: float, precision: float, stage: int) -> bool:
    return bool(levels(weighted / np.sqrt(precision), stage) <= alpha)


def critical_values(constants: str, n_tests: int, alpha: float, alternative: str) -> Floats:
    """Return the constants C_i themselves, which the procedure needs only as levels."""
    stage = np.arange(1, n_tests + 1)
    if constants == "gbs":
        return critical_value(stage * alpha / (n_tests + 1 - stage * (1 - alpha)), alternative)
    return np.where(stage == 1, 1, _CSX_FACTOR) * critical_value(alpha / stage[::-1], alternative)


def stage_levels(constants: object, n_tests: int, alternative: str) -> tuple[str, _Levels]:
    """Return the name of the constants, and the levels at which residuals exceed them."""
    if not isinstance(constants, str):
        return "given", partial(_given_levels, _checked_constants(constants, n_tests), alternative)
    name = check_choice("constants", constants, ("gbs", "csx"))
    return name, partial(_gbs_levels if name == "gbs" else _csx_levels, n_tests, alternative)


def _gbs_levels(n_tests: int, alternative: str, residuals: Floats, stage: Indices) -> Floats:
    """Section 3.1: C_i is the normal critical value at i alpha / (m + 1 - i (1 - alpha))."""
    return gbs_levels(z_p_value(residuals, alternative), n_tests, stage)


def _csx_levels(n_tests: int, alternative: str, residuals: Floats, stage: Indices) -> Floats:
    """C_i is the critical value at alpha / (m - i + 1), times 0.71 unless i = 1."""
    factor = np.where(stage == 1, 1.0, _CSX_FACTOR)
    return np.asarray((n_tests - stage + 1) * z_p_value(residuals / factor, alternative))


def _given_levels(constants: Floats, alternative: str, residuals: Floats, stage: Indices) -> Floats:
    """Given constants have no level: a stage passes at every alpha, or at none."""
    passes = evidence(residuals, alternative) > constants[stage - 1]
    return np.where(passes, 0.0, 1.0)


def _checked_constants(constants: object, n_tests: int) -> Floats:
    values = check_numbers("constants", constants)
    if values.shape != (n_tests,):
        raise InputError(
            f"constants must hold one critical value for each of the {n_tests:,} statistics; "
            f"its shape is {values.shape}."
        )
    if not (values > 0).all() or (values[1:] > values[:-1]).any():
        raise InputError("constants must be positive, and none may exceed the one before it.")
    return values


def _guarantee(constants: str, correlation: Correlation) -> str:
    if correlation.estimated:
        return TREATED_AS_KNOWN
    if constants != "gbs":
        return NOT_FOR_FDR
    return (
        "by simulation only: the false discovery rate is near alpha if the correlation is truly "
        "known. It can be far higher if the correlation was estimated from the same samples."
    )
