"""Alternatives, tail probabilities and the normal scores of t-statistics."""

from typing import Any

import numpy as np
from scipy import special

from depmt.core.checks import check_choice
from depmt.core.threads import stacked_by_rows
from depmt.core.types import Floats

# A tail probability takes as long as a row of so many numbers does.
_COST = 32


def check_alternative(alternative: object) -> Any:
    """Return the name of the alternative hypothesis."""
    return check_choice("alternative", alternative, ("two-sided", "greater", "less"))


def evidence(statistic: Floats, alternative: str) -> Floats:
    """Turn a signed statistic so that larger values speak for the alternative."""
    if alternative == "two-sided":
        return np.abs(statistic)
    return statistic if alternative == "greater" else -statistic


def _sides(alternative: str) -> int:
    return 2 if alternative == "two-sided" else 1


def _t_below(df: Floats, t: Floats) -> Floats:
    """The t distribution function, on threads if there are many statistics."""
    if np.ndim(t) != 1 or np.shape(df) != np.shape(t):
        return np.asarray(special.stdtr(df, t))
    return stacked_by_rows(lambda rows: special.stdtr(df[rows], t[rows]), (len(t), _COST))


def t_p_value(t: Floats, df: Floats, alternative: str) -> Floats:
    """Return the p-values of t-statistics."""
    return np.asarray(_sides(alternative) * _t_below(df, -evidence(t, alternative)))


def z_p_value(z: Floats, alternative: str) -> Floats:
    """Return the p-values of standard normal statistics."""
    return np.asarray(_sides(alternative) * special.ndtr(-evidence(z, alternative)))


def p_value(statistics: Floats, df: float, alternative: str) -> Floats:
    """Return the p-values of t-statistics that share their df, or of z-statistics if it is inf."""
    if df == np.inf:
        return z_p_value(statistics, alternative)
    return t_p_value(statistics, np.asarray(df), alternative)


def critical_value(level: Floats, alternative: str) -> Floats:
    """Return the evidence at which a standard normal statistic has the p-value `level`."""
    return np.asarray(-special.ndtri(level / _sides(alternative)))


def t_to_z(t: Floats, df: Floats, two_sided: Floats | None = None) -> Floats:
    """Return the normal scores with the same tail probabilities, which may be known already."""
    tail = _t_below(df, -np.abs(t)) if two_sided is None else two_sided / 2
    z = np.copysign(special.ndtri(tail), t)
    underflowed = np.isinf(z)
    z[underflowed] = rough_t_to_z(t[underflowed], df[underflowed])
    return np.asarray(z)


def rough_t_to_z(t: Floats, df: Floats) -> Floats:
    """Return Wallace's (1959) approximation of `t_to_z`, which is quick and never overflows."""
    z = np.asarray(t * t / df)
    np.log1p(z, out=z)
    z *= df
    np.sqrt(z, out=z)
    z *= (8 * df + 1) / (8 * df + 3)
    return np.asarray(np.copysign(z, t, out=z))


def rough_z_to_t(z: Floats | float, df: Floats) -> Floats:
    """Undo `rough_t_to_z`, for a z that is positive and not far out."""
    return np.asarray(np.sqrt(df * np.expm1((z * (8 * df + 3) / (8 * df + 1)) ** 2 / df)))
