"""Tells logs, linear intensities and counts apart, and takes the logs of intensities."""

import numpy as np

from depmt.core.checks import check_choice
from depmt.core.errors import InputError, counted
from depmt.core.types import Floats

# No log2 abundance comes near the first, and few pass the second.
_LARGEST_LOG, _LARGE_LOG = 100, 40
# Counts and intensities are skewed: their 99th percentile is many times their median.
_SKEW = 5
# A table of fewer features, in small whole numbers, shows nothing of its kind.
_LEAST_FEATURES = 100
_SAMPLED = 200_000


def choose_scale(
    values: Floats, scale: object, expected: str | None
) -> tuple[str, tuple[str, ...]]:
    """Return "log", "linear" or "counts", and notes. `expected` is what the format should hold."""
    if (name := check_choice("scale", scale, ("auto", "log", "linear", "counts"))) != "auto":
        return name, ()
    step = max(1, values.size // _SAMPLED)
    some = values[::step][~np.isnan(values[::step])]
    if expected == "log" or not some.any():
        return "log", ()
    median, high = np.quantile(some[some != 0], [0.5, 0.99])
    found = _detected(some, len(values), len(some) < values[::step].size, median, high, expected)
    figures = f"median {median:g}, 99th percentile {high:g}"
    if found is None:
        raise InputError(
            f"The values look like raw counts or linear intensities ({figures}), but not clearly "
            'like either. Say which with scale (--scale): "counts" for sequencing, "linear" to '
            'take logs, or "log" to test them as they are.'
        )
    if found != "log":
        kind = "counts" if found == "counts" else "linear intensities"
        return found, (f"The values were recognised as {kind} ({figures}).",)
    if high > _LARGEST_LOG:
        return found, (
            f"The values reach {high:g} at their 99th percentile, which is large for a log scale. "
            "They were tested as they are.",
        )
    return found, ()


def _detected(
    some: Floats, n_features: int, gaps: bool, median: float, high: float, expected: str | None
) -> str | None:
    skewed = high > _LARGEST_LOG and high > _SKEW * median
    if some.min() < 0:
        return None if skewed else "log"
    whole, least = bool((some == np.round(some)).all()), some[some > 0].min()
    small, zeros = np.mean((some > 0) & (some < 10)), np.mean(some == 0)
    if expected == "counts" and (whole or high > _LARGE_LOG):
        return "counts"
    if expected == "linear":  # unless someone has taken the logs since
        return "log" if 5 < median < high < _LARGE_LOG else "linear"
    if least >= 1000 and (skewed or least >= 10_000):
        return "linear"
    if not whole:
        # Zeros beside many small values are estimated counts, or TPM.
        return "log" if not skewed else None if zeros and small > 0.02 else "linear"
    if some.max() <= _LARGEST_LOG and (
        n_features < _LEAST_FEATURES or (some.max() <= _LARGE_LOG and zeros < 0.05)
    ):
        return "log"
    if not zeros and least > 1 and np.mean(some == least) > 0.02 and skewed:
        return "linear"  # clipped from below, as counts never are
    return "counts" if not gaps and small > 0.002 and some.max() > 10 else None


def logs_of_intensities(values: Floats) -> tuple[Floats, str]:
    """Return log2 of the values, with zeros as missing, and a note."""
    if negative := int(np.sum(values < 0)):
        raise InputError(
            "Linear intensities cannot be negative, but "
            f"{counted(negative, 'value is', 'values are')}. Make them missing, or, if these are "
            'logs, set scale="log".'
        )
    zeros = values == 0
    note = f"Took log2 of the values, with {counted(int(zeros.sum()), 'zero')} as missing."
    return np.log2(values, out=np.full(values.shape, np.nan), where=~zeros), note


def median_centred(values: Floats, keep_level: bool) -> tuple[Floats, str]:
    """Give every sample the same median, which is 0 unless the table is to keep its level."""
    medians = np.array(
        [
            np.median(column[~np.isnan(column)]) if not np.isnan(column).all() else np.nan
            for column in values.T
        ]
    )
    note = (
        "Centred each sample on its median; they spanned "
        f"{np.nanmax(medians) - np.nanmin(medians):.2g}."
    )
    return values - (medians - keep_level * np.nanmean(medians)), note
