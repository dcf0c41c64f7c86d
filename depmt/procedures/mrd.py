"""Maximum residual down (MRD), for statistics whose correlation is known.

Equation and section numbers are those of Ghosh and Chakrabarti (2026), who calibrate the
procedure of Cohen, Sackrowitz and Xu (2009) with the GBS constants.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from depmt._checks import check_alpha, check_choice, check_numbers
from depmt._errors import InputError
from depmt._result import Decision, Result, assemble
from depmt._tails import check_alternative, evidence, z_p_value
from depmt._types import TESTED, Floats
from depmt.correlation.base import ActiveSet, Correlation
from depmt.correlation.given import correlation_of_tested
from depmt.procedures.adjustment import gbs_levels, step_down_q_values
from depmt.procedures.statistics import marginal_z_tests

# The step-down goes on past alpha to this level, so that q-values up to it are exact. Going on to
# the last feature would cost time quadratic in their number, for q-values that nobody uses.
_EXACT_Q_UP_TO = 0.25
# After the first stage, Cohen, Sackrowitz and Xu shrink Holm's constants by this factor.
_CSX_FACTOR = 0.71

# Maps the residuals of consecutive stages, and the first one's number, to the smallest alpha at
# which each exceeds its critical constant.
_Levels = Callable[[Floats, int], Floats]


def mrd(
    z: ArrayLike,
    correlation: Correlation | ArrayLike,
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    constants: str | ArrayLike = "gbs",
) -> Result:
    """Test the means of jointly normal statistics by the maximum residual down procedure.

    Each stage standardises every remaining statistic given the other remaining ones. It rejects
    and removes the largest residual if that exceeds the stage's constant, and stops if not.

    Parameters
    ----------
    z : array_like or Series
        Statistics with unit variance. A NaN is set aside and not counted.
    correlation : FactorCorrelation or square array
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
    """
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    marginal = marginal_z_tests(z, alternative)
    tested = marginal["status"].to_numpy() == TESTED
    known = correlation_of_tested(correlation, marginal.index, tested)
    decision = decide_mrd(marginal["t"].to_numpy()[tested], known, alpha, alternative, constants)
    return assemble(marginal, decision, {"alpha": alpha, "alternative": alternative})


def decide_mrd(
    z: Floats,
    correlation: Correlation,
    alpha: float,
    alternative: str,
    constants: str | ArrayLike = "gbs",
) -> Decision:
    """Run MRD on complete, checked input."""
    levels: _Levels
    if isinstance(constants, str):
        name = check_choice("constants", constants, ("gbs", "csx"))
        levels = partial(_gbs_levels if name == "gbs" else _csx_levels, len(z), alternative)
    else:
        name = "given"
        levels = partial(_given_levels, _checked_constants(constants, len(z)), alternative)

    state = correlation.active_set(z)
    order, passed = _step_down(state, levels, alternative, alpha)
    rejected, residuals, departures = ~state.active, state.residuals(), state.departures()
    stage = np.full(len(z), np.nan)
    stage[order] = np.arange(1, len(order) + 1)

    q_value = np.full(len(z), np.nan)
    if name != "given":
        later, later_passed = _step_down(state, levels, alternative, _EXACT_Q_UP_TO)
        rest, rest_levels = _rank_the_rest(state, levels, alternative)
        q_value[order + later + rest] = step_down_q_values(
            np.concatenate([passed, later_passed, rest_levels])
        )
    return Decision(
        method="mrd" if name == "given" else f"mrd-{name}",
        guarantee=_guarantee(name, correlation),
        statistic=residuals,
        q_value=q_value,
        rejected=rejected,
        columns={"stage": stage, "adjusted_effect": departures},
        details={"constants": name},
    )


def _step_down(
    state: ActiveSet, levels: _Levels, alternative: str, alpha: float
) -> tuple[list[int], list[float]]:
    """Remove features while the largest residual passes; return them, and their stages' levels."""
    order, passed = [], []
    n_tests = len(state.active)
    for stage in range(n_tests - int(state.active.sum()) + 1, n_tests + 1):
        residuals = state.residuals()
        scores = np.where(state.active, evidence(residuals, alternative), -np.inf)
        largest = int(scores.argmax())  # equation 2.3
        level = float(levels(residuals[[largest]], stage)[0])
        if level > alpha:
            break
        state.remove(largest)
        order.append(largest)
        passed.append(level)
    return order, passed


def _rank_the_rest(state: ActiveSet, levels: _Levels, alternative: str) -> tuple[list[int], Floats]:
    """Order the active features, and give their levels, as if no residual moved any more."""
    residuals, rest = state.residuals(), np.flatnonzero(state.active)
    rest = rest[np.argsort(-evidence(residuals[rest], alternative), kind="stable")]
    return rest.tolist(), levels(residuals[rest], len(residuals) - len(rest) + 1)


def _gbs_levels(n_tests: int, alternative: str, residuals: Floats, first: int) -> Floats:
    """Section 3.1: C_i is the normal critical value at i alpha / (m + 1 - i (1 - alpha))."""
    return gbs_levels(z_p_value(residuals, alternative), n_tests, first)


def _csx_levels(n_tests: int, alternative: str, residuals: Floats, first: int) -> Floats:
    """C_i is the critical value at alpha / (m - i + 1), times 0.71 unless i = 1."""
    stage = np.arange(first, first + len(residuals))
    factor = np.where(stage == 1, 1.0, _CSX_FACTOR)
    return np.asarray((n_tests - stage + 1) * z_p_value(residuals / factor, alternative))


def _given_levels(constants: Floats, alternative: str, residuals: Floats, first: int) -> Floats:
    """Given constants have no level: a stage passes at every alpha, or at none."""
    passes = evidence(residuals, alternative) > constants[first - 1 : first - 1 + len(residuals)]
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
        return (
            "none: an estimated correlation was treated as known, and most discoveries can be "
            "false. Use `discover`, which allows for the estimate's error."
        )
    if constants != "gbs":
        return "none: these constants are not designed to hold the false discovery rate at alpha."
    return (
        "by simulation only: the false discovery rate is near alpha if the correlation is truly "
        "known. It can be far higher if the correlation was estimated from the same samples."
    )
