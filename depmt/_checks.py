"""Checks of the options that several functions share."""

from collections.abc import Collection
from numbers import Real

import numpy as np
import pandas as pd

from depmt._errors import InputError, unknown
from depmt._types import Floats


def check_alpha(alpha: object) -> float:
    """Return the error level as a float."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(
            f"alpha must be a number strictly between 0 and 1, such as 0.05; got {alpha!r}."
        )
    return float(alpha)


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
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers ({error}).") from None
