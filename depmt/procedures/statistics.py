"""The z-statistics that users give to a procedure, and their marginal tests."""

import numpy as np
import pandas as pd

from depmt._checks import check_numbers
from depmt._errors import InputError, listing
from depmt._tails import z_p_value
from depmt._types import TESTED
from depmt.procedures.adjustment import adjust


def marginal_z_tests(z: object, alternative: str) -> pd.DataFrame:
    """Return the marginal columns of a Result, with z as a t-statistic of infinite df."""
    values = check_numbers("z", z)
    if values.ndim != 1:
        raise InputError(f"z must be a vector of statistics; its shape is {values.shape}.")
    ids = z.index if isinstance(z, pd.Series) else pd.RangeIndex(len(values))
    if np.isinf(values).any():
        raise InputError(
            f"z is infinite at {listing(ids[np.isinf(values)])}. Give finite statistics, or NaN "
            "for a feature that was not tested."
        )
    missing = np.isnan(values)
    if missing.all():
        raise InputError("z holds no statistic to test.")
    p = z_p_value(values, alternative)
    columns = {
        "effect": np.nan,
        "t": values,
        "df": np.where(missing, np.nan, np.inf),
        "p_value": p,
        "bh_adjusted": adjust(p),
        "status": np.where(missing, "missing statistic", TESTED),
    }
    return pd.DataFrame(columns, index=ids)
