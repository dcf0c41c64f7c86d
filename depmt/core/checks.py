"""Checks of the options that several functions share."""

from collections.abc import Collection, Iterable
from numbers import Real

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing, unknown
from depmt.core.types import Floats

_QUIET_BIT = np.uint64(1 << 51)


def check_alpha(alpha: object) -> float:
    """Return the error level as a float."""
    return check_probability("alpha", alpha)


def check_probability(name: str, value: object) -> float:
    """Return a number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number strictly between 0 and 1; got {value!r}.")
    return float(value)


def check_positive(name: str, value: object) -> float:
    """Return a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive, finite number; got {value!r}.")
    return float(value)


def check_df(df: object) -> float:
    """Return the degrees of freedom of t-statistics; infinite for z-statistics, which have none."""
    return (
        np.inf
        if df is None or (isinstance(df, Real) and df == np.inf)
        else check_positive("df", df)
    )


def check_flag(name: str, value: object) -> bool:
    """Return True or False. Text such as "no" would pass for True, so it is refused."""
    if not isinstance(value, bool | np.bool_ | Real) or value not in (0, 1):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_count(name: str, value: object) -> int:
    """Return a whole number of at least 0. R sends doubles, so 3.0 counts as 3."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not float(value).is_integer()
        or value < 0
    ):
        raise InputError(f"{name} must be a whole number, 0 or more; got {value!r}.")
    return int(value)  # type: ignore[call-overload, no-any-return]


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def check_names(name: str, values: object, choices: Collection[str]) -> list[str]:
    """Return one or more of the named choices, each once."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    given: list[object] = list(values) if several else [values]  # type: ignore[call-overload]
    if not given:
        raise InputError(f"Name at least one {name}: {listing(choices, 30)}.")
    return list(dict.fromkeys(check_choice(name, value, choices) for value in given))


def with_quiet_nans(values: Floats) -> Floats:
    """R's NA is a signalling NaN, which numpy warns of, and which its fmax does not skip."""
    missing = np.isnan(values)
    if not missing.any() or (values[missing].view(np.uint64) & _QUIET_BIT).all():
        return values
    return np.where(missing, np.nan, values)


def check_numbers(name: str, values: object) -> Floats:
    """Return a new float array, with NaN for any kind of missing value."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype == object:
            array = np.where(pd.isna(array), np.nan, array)
        if array.dtype.kind in "cmM":
            raise TypeError(f"got {array.dtype}")
        return with_quiet_nans(array.astype(float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers ({error}).") from None
