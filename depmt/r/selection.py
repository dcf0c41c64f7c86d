"""A selection of features, as R gives it."""

from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.model.fit import Fit


def check_selection(fit: Fit, selection: Any) -> None:
    """Refuse ids for a table that has none: R would count its rows from 1, and Python from 0."""
    if not fit.table.index.equals(pd.RangeIndex(len(fit.table))):
        return
    for one in selection.values() if isinstance(selection, dict) else [selection]:
        if pd.api.types.infer_dtype(np.atleast_1d(one)) not in ("boolean", "empty"):
            raise InputError(
                "The data has no row names, so give selection as TRUE or FALSE for each row."
            )
