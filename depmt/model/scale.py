"""Checks that values are on a scale to which a linear model applies."""

import numpy as np

from depmt._checks import check_choice
from depmt._errors import InputError
from depmt._types import Floats

# No log2 abundance comes near this; counts and linear intensities pass it easily.
_LARGEST_LOG = 100
# Counts and intensities are skewed: their 99th percentile is many times their median.
_SKEW = 5


def check_scale(values: Floats, scale: object) -> tuple[str, ...]:
    """Refuse values that are plainly not logs, unless the user says they are; return notes."""
    if check_choice("scale", scale, ("auto", "log")) == "log":
        return ()
    if np.count_nonzero(values > _LARGEST_LOG) <= 0.01 * np.count_nonzero(~np.isnan(values)):
        return ()
    least, median, high = np.nanquantile(values, [0, 0.5, 0.99])
    if least >= 0 and high > _SKEW * median:
        raise InputError(
            f"The values look like raw counts or linear intensities (median {median:g}, 99th "
            f"percentile {high:g}), and the tests need a log scale. Normalise them and take logs, "
            'or set scale="log" (--scale log) to test them as they are.'
        )
    return (
        f"The values reach {high:g} at their 99th percentile, which is large for a log scale. "
        "They were tested as they are.",
    )
