"""Accepts a correlation in any of the forms in which users give one."""

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.labels import in_order_of
from depmt.core.types import Flags
from depmt.correlation.base import Correlation
from depmt.correlation.dense import DenseCorrelation


def correlation_of_tested(given: object, ids: pd.Index, tested: Flags) -> Correlation:
    """Check a correlation of all the features `ids`, and keep the tested ones.

    A DataFrame whose labels are the ids is matched by label; anything else by position.
    """
    if isinstance(given, pd.DataFrame):
        given = in_order_of(in_order_of(given, ids).T, ids).T
    correlation = given if isinstance(given, Correlation) else DenseCorrelation(given)
    if correlation.size != len(ids):
        raise InputError(
            f"The correlation has the wrong size: it covers {counted(correlation.size, 'feature')} "
            f"and the input has {len(ids):,}. It needs every input feature, in input order."
        )
    return correlation if tested.all() else correlation.subset(np.flatnonzero(tested))
