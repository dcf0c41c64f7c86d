"""Which of a result's columns came from its input."""

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from depmt.results.result import Result

# A result's own columns in version 0.1, which did not list its annotations.
_OWN = re.compile(
    "effect|t|df|p_value|bh_adjusted|statistic|q_value|rejected|status|stage|adjusted_effect|fdp|"
    "local_fdr|log_odds|block|ks_only|decorrelated_p|fdr_contribution|contribution_is_bound|pruned"
)


def annotation_columns(result: "Result") -> list[str]:
    """Return the columns that came from the input."""
    names = result.details.get("annotation_columns")
    if names is None:
        return [name for name in result.table.columns if not _OWN.fullmatch(str(name))]
    return [name for name in np.atleast_1d(names).tolist() if name in result.table]
