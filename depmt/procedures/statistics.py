"""The statistics and the correlation that users give to a procedure, and their marginal tests."""

import numpy as np
import pandas as pd

from depmt.core.checks import check_numbers
from depmt.core.errors import InputError, listing
from depmt.core.tails import p_value
from depmt.core.types import TESTED, Floats
from depmt.correlation.base import Correlation
from depmt.correlation.given import correlation_of_tested
from depmt.procedures.adjustment import adjust

TREATED_AS_KNOWN = (
    "none: an estimated correlation was treated as known, and most discoveries can be false. Use "
    "`discover`, which allows for the estimate's error."
)


def checked_statistics(statistics: object, name: str = "z") -> "pd.Series[float]":
    """Return a vector of finite statistics or NaN, indexed by its ids or by position."""
    values = check_numbers(name, statistics)
    if values.ndim != 1:
        raise InputError(f"{name} must be a vector of statistics; its shape is {values.shape}.")
    ids = statistics.index if isinstance(statistics, pd.Series) else pd.RangeIndex(len(values))
    if np.isinf(values).any():
        raise InputError(
            f"{name} is infinite at {listing(ids[np.isinf(values)])}. Give finite statistics, or "
            "NaN for a feature that was not tested."
        )
    if np.isnan(values).all():
        raise InputError(f"{name} holds no statistic to test.")
    return pd.Series(values, ids)


def known_input(
    statistics: object, correlation: object, alternative: str, df: float = np.inf, name: str = "z"
) -> tuple[pd.DataFrame, Floats, Correlation]:
    """Return the marginal columns of a Result, and the tested statistics with their correlation.

    A z-statistic is a t-statistic of infinite df.
    """
    series = checked_statistics(statistics, name)
    values = series.to_numpy()
    tested = ~np.isnan(values)
    known = correlation_of_tested(correlation, series.index, tested)
    p = p_value(values, df, alternative)
    columns = {
        "effect": np.nan,
        "t": values,
        "df": np.where(tested, df, np.nan),
        "p_value": p,
        "bh_adjusted": adjust(p),
        "status": np.where(tested, TESTED, "missing statistic"),
    }
    return pd.DataFrame(columns, index=series.index), values[tested], known
