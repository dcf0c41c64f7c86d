"""Error measures of one experiment whose truth is known."""

import numpy as np

from depmt._types import Flags


def false_discovery_proportion(rejected: Flags, changed: Flags) -> float:
    """Return the share of the discoveries that are false, or 0 if there is none."""
    return float(np.sum(rejected & ~changed) / max(1, rejected.sum()))


def power(rejected: Flags, changed: Flags) -> float:
    """Return the share of the changed features that were found, or NaN if none changed."""
    return float(np.sum(rejected & changed) / changed.sum()) if changed.any() else np.nan
