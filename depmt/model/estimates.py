"""The columns that go with an effect: its precision, and the groups' means and sizes."""

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.arrays import spread, zeroed
from depmt.core.threads import stacked_by_rows
from depmt.core.types import Floats
from depmt.model.design.terms import Groups
from depmt.model.linear import LinearModel

_CONFIDENCE = 0.95


def errors_in_interval(df: Floats) -> Floats:
    """Return how many standard errors a confidence interval reaches on each side."""
    distinct, which = np.unique(df, return_inverse=True)
    return np.asarray(special.stdtrit(distinct, (1 + _CONFIDENCE) / 2)[which])


def interval_columns(
    table: pd.DataFrame, model: LinearModel, effect_scale: float | Floats
) -> dict[str, np.ndarray]:
    """Return the standard error and the confidence interval; nothing for a table that has no df."""
    if table["df"].isna().all():
        return {}
    error = spread(model.standard_error * effect_scale, model.tested)
    half = error * spread(errors_in_interval(model.moderated.df), model.tested)
    effect = table["effect"].to_numpy()
    return {"standard_error": error, "ci_low": effect - half, "ci_high": effect + half}


def group_columns(values: Floats, groups: Groups) -> dict[str, np.ndarray]:
    """Return each group's plain mean, and then each group's number of values."""
    membership = groups.membership.astype(float)

    def totals(rows: slice) -> Floats:
        part = values[rows]
        if (observed := ~np.isnan(part)).all():
            return np.hstack([part @ membership, np.tile(membership.sum(axis=0), (len(part), 1))])
        return np.hstack([zeroed(part) @ membership, observed @ membership])

    sums, counts = np.hsplit(stacked_by_rows(totals, values.shape), 2)
    means = sums / np.where(counts > 0, counts, np.nan)
    return {
        f"{kind}_{level}": column
        for kind, columns in (("mean", means), ("n", counts.astype(int)))
        for level, column in zip(groups.levels, columns.T, strict=True)
    }
