"""Tells from a table's values whether they are logs, counts, or linear values of some kind.

The main evidence is how a feature's spread follows its level: in proportion on a linear scale,
whatever the units, and hardly at all on a log scale.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.arrays import count_values, zeroed
from depmt.core.errors import InputError
from depmt.core.sorting import quantiles
from depmt.core.subsample import some_rows
from depmt.core.types import Floats, Indices

# No log2 abundance comes near the first, and few pass the second.
_LARGEST_LOG, _LARGE_LOG = 100, 40
# Counts and intensities are skewed: their 99th percentile is many times their median.
_SKEW = 5
# The slope of log spread on log level is 1 for linear values, and about 0 for logs.
_LINEAR_SLOPE = 0.6
# Small whole numbers show nothing of their kind in fewer features than the first, and no pattern
# shows in fewer than the second.
_MANY_FEATURES, _FEW_FEATURES = 100, 20
_SAMPLED = 200_000
_LOGS_OF_BASES = (np.log(2), 1, np.log(10))

_AS_THEY_ARE = '"log" to test them as they are'
_QUESTIONS = {
    "raw counts or linear intensities": (
        f'"counts" for sequencing, "linear" to take logs, or {_AS_THEY_ARE}'
    ),
    "FPKM, TPM, estimated counts or other linear values": (
        '"counts" for counts, estimated or not; "linear" to take logs, for FPKM and TPM with an '
        f"offset and a trend (--offset 0.1 --trend); or {_AS_THEY_ARE}"
    ),
    "unlogged ratios or scaled abundances": f'"linear" to take logs, or {_AS_THEY_ARE}',
    "beta values or other proportions": (
        f'"beta" to test their M-values, "linear" to take logs, or {_AS_THEY_ARE}'
    ),
}
_WHOLE, _EXPRESSION, _RELATIVE, _PROPORTIONS = _QUESTIONS
_SCALES = {
    "logs": "log",
    "counts": "counts",
    "estimated counts": "counts",
    "linear intensities": "linear",
    "unlogged ratios": "linear",
    "scaled abundances": "linear",
}


@dataclass(frozen=True)
class Recognised:
    """A scale, what the values were taken for, and the figures that a note quotes."""

    scale: str
    kind: str
    figures: str = ""
    large: bool = False


@dataclass(frozen=True)
class _Table:
    """Some features. `values` leaves out the missing ones, and the quantiles also the zeros."""

    rows: Floats
    values: Floats
    low: float
    median: float
    high: float
    levels: Floats
    spreads: Floats
    n_features: int

    @property
    def has_missing(self) -> bool:
        return self.values.size < self.rows.size

    @property
    def skewed(self) -> bool:
        return self.high > _LARGEST_LOG and self.high > _SKEW * self.median

    def spread_follows_level(self) -> bool:
        """Compare the top tenth of features with the third quarter, since logs bend below that."""
        if len(self.levels) < _FEW_FEATURES:
            return False
        order = np.argsort(self.levels)
        parts = order[len(order) // 2 : len(order) * 3 // 4], order[len(order) * 9 // 10 :]
        (level, spread), (top, top_spread) = (
            (np.median(self.levels[part]), np.median(self.spreads[part])) for part in parts
        )
        if level <= 0 or top < (1.6 if len(order) >= _MANY_FEATURES else 2) * level:
            return False
        # Among few features, the top tenth can be that much more variable by chance.
        logs = np.log(np.maximum(self.spreads[parts[0]], 1e-300))
        error = np.ptp(np.quantile(logs, [0.25, 0.75])) * np.sqrt(1.4 / len(parts[1]))
        follows = top_spread > spread * max(
            (top / level) ** _LINEAR_SLOPE, np.exp(min(4 * error, 1))
        )
        return bool(follows) and not self._levels_off(order)

    def _levels_off(self, order: Indices) -> bool:
        """Say whether the spread clearly stops growing among the top features.

        It does in logs that rest on a floor, such as DESeq2's vst, where below that it grows.
        """
        parts = order[len(order) * 17 // 20 : len(order) * 19 // 20], order[len(order) * 19 // 20 :]
        if len(order) < _MANY_FEATURES:
            return False
        lower, upper = (np.log(np.maximum(self.spreads[part], 1e-300)) for part in parts)
        rise = np.log(np.median(self.levels[parts[1]]) / np.median(self.levels[parts[0]]))
        growth = np.median(upper) - np.median(lower)
        error = np.ptp(np.quantile(upper, [0.25, 0.75])) * np.sqrt(1 / len(lower) + 1 / len(upper))
        return bool(growth < min(rise * _LINEAR_SLOPE / 2, rise - 3 * error))

    def is_flat(self, within: float = 1.5) -> bool:
        """Say whether the features share a level, as ratios do and abundances do not."""
        if not len(self.levels):
            return False
        lower, upper = np.quantile(self.levels, [0.25, 0.75])
        return bool(upper - lower < within * np.median(self.spreads))


def recognise(values: Floats, expected: str | None) -> Recognised:
    """Return the scale, or ask for it. `expected` is what the format should hold."""
    table = None if expected == "log" else _described(values)
    if table is None:
        return Recognised("log", "logs")
    kind = _kind(table, expected)
    figures = f"median {table.median:g}, 99th percentile {table.high:g}"
    if kind in _QUESTIONS:
        raise InputError(
            f"The values look like {kind} ({figures}), not like logs. Say which with scale "
            f"(--scale): {_QUESTIONS[kind]}."
        )
    return Recognised(_SCALES[kind], kind, figures, table.high > _LARGEST_LOG)


def unlike_logs(values: Floats) -> str | None:
    """Say what the values look like, with figures, unless that is logs."""
    table = _described(values)
    if table is None or (kind := _kind(table, None)) == "logs":
        return None
    return f"{kind} (median {table.median:g}, 99th percentile {table.high:g})"


def _described(values: Floats) -> _Table | None:
    seen = np.flatnonzero(count_values(values))
    rows = values[seen[some_rows(len(seen), max(500, _SAMPLED // max(values.shape[1], 1)))]]
    some = rows[~np.isnan(rows)]
    if not some.any():
        return None
    low, median, high = quantiles(some[some != 0], [0.01, 0.5, 0.99])
    measured = zeroed(rows)
    counts = np.count_nonzero(measured, axis=1)
    enough = counts >= max(2, rows.shape[1] // 4)
    measured, counts = measured[enough], counts[enough]
    levels = measured.sum(axis=1) / counts
    deviations = (measured - levels[:, None]) * (measured != 0)
    spreads = np.sqrt(np.einsum("mn,mn->m", deviations, deviations) / (counts - 1))
    return _Table(rows, some, low, median, high, levels, spreads, len(values))


def _kind(table: _Table, expected: str | None) -> str:
    values, proportional = table.values, table.spread_follows_level()
    if values.min() < 0:  # linear values fall a little below zero once a background is subtracted
        linear = table.skewed or (proportional and table.low > -table.high / 10)
        return _WHOLE if linear else "logs"
    whole, least = bool((values == np.round(values)).all()), values[values > 0].min()
    if expected == "counts" and (whole or proportional or table.high > _LARGE_LOG):
        return "counts"
    if expected == "linear":  # unless someone has taken the logs since
        # Logs to base 10 can be as small as large ratios are, but have no long tail.
        small = 2 < table.median < table.high < 2 * table.median and not table.is_flat()
        logged = (small or 5 < table.median < table.high < _LARGE_LOG) and not proportional
        return "logs" if logged and not _rows_are_scaled(table) else "linear intensities"
    if least >= 1000 and (table.skewed or proportional or least >= 10_000):
        return "linear intensities"
    if whole:
        return _kind_of_whole(table, least)
    if len(table.rows) < _FEW_FEATURES and not table.skewed:
        return "logs"
    if values.max() <= 1 and np.mean(values > 0.5) > 0.02:
        return _PROPORTIONS
    if _rows_are_scaled(table):
        return "scaled abundances"
    if _are_sparse_logs(table):
        return "logs"
    if table.skewed or proportional:
        return _kind_of_linear(table, least)
    kind = _kind_of_even(table)
    return _PROPORTIONS if kind == "logs" and values.max() <= 1 else kind


def _kind_of_whole(table: _Table, least: float) -> str:
    values = table.values
    small, zeros = np.mean((values > 0) & (values < 10)), np.mean(values == 0)
    if values.max() <= _LARGEST_LOG and (
        table.n_features < _MANY_FEATURES or (values.max() <= _LARGE_LOG and zeros < 0.05)
    ):
        return "logs"
    if not zeros and least > 1 and np.mean(values == least) > 0.02 and table.skewed:
        return "linear intensities"  # clipped from below, as counts never are
    return "counts" if not table.has_missing and small > 0.002 and values.max() > 10 else _WHOLE


def _kind_of_linear(table: _Table, least: float) -> str:
    """Judge values that are linear, and not all whole."""
    values = table.values
    countable = not table.has_missing and table.high > _LARGE_LOG and table.low < 500
    if countable and _often_whole(values[values > least]):
        return "estimated counts"
    zeros = np.mean(values == 0)
    if _near_one(table) and zeros < 0.01 and table.is_flat():
        return "unlogged ratios"
    # Beside many small values a zero is a measurement, and must not become a missing value.
    measured_zeros = zeros and np.mean((values > 0) & (values < 10)) > 0.02
    if table.high <= _LARGEST_LOG or measured_zeros or _has_counting_noise(table):
        return _EXPRESSION
    return "linear intensities"


def _kind_of_even(table: _Table) -> str:
    """Judge positive values with no long tail: logs, unless they are relative to a reference."""
    above, below = table.high - table.median, table.median - table.low
    # As many times above the median as below it, rather than as far.
    symmetric_in_logs = above > 1.15 * below and table.high * table.low > table.median**2 / 2
    if _near_one(table) and (table.is_flat() or symmetric_in_logs):
        clear = table.is_flat() and above > 1.3 * below and np.mean(table.values == 0) < 0.01
        return "unlogged ratios" if clear else _RELATIVE
    if table.median > _LARGE_LOG:  # the logs of a narrow range would change nothing
        return _RELATIVE if table.high > 1.25 * table.low else "logs"
    # Scaling to a sum leaves features with one level, to within the error of their means.
    scaled = table.is_flat(min(1.5, 2 / np.sqrt(table.rows.shape[1]))) and above > 1.3 * below
    return _RELATIVE if scaled and _most_lean_right(table.rows) else "logs"


def _most_lean_right(rows: Floats) -> bool:
    """Say whether clearly more than half of the features have a mean above their median."""
    leaning = np.nanmean(rows, axis=1) > np.nanmedian(rows, axis=1)
    return bool(leaning.mean() > 0.53 + 1.5 / np.sqrt(len(rows)))


def _near_one(table: _Table) -> bool:
    """Say whether the values lie about 1, and not on a floor that happens to be there."""
    measured = table.values[table.values > 0]
    return bool(0.75 < table.median < 1.33 and np.mean(measured == measured.min()) < 0.05)


def _are_sparse_logs(table: _Table) -> bool:
    """Tell log(1 + x) of shallow counts: a short range, and more zeros in the lower features."""
    zeros = table.rows == 0
    if zeros.mean() < 0.2 or table.high > min(15, 8 * table.median):
        return False
    detected = np.sum(table.rows > 0, axis=1)
    levels = np.nansum(table.rows, axis=1)[detected > 0] / detected[detected > 0]
    ranks = pd.DataFrame({"level": levels, "detected": detected[detected > 0]}).rank().to_numpy()
    ranks = ranks - ranks.mean(axis=0)
    return bool(ranks[:, 0] @ ranks[:, 1] > 0.4 * np.linalg.norm(ranks, axis=0).prod())


def _rows_are_scaled(table: _Table) -> bool:
    """Say whether most features have been scaled to one sum, or one mean, of a round size."""
    if table.rows.shape[1] < 3 or len(table.rows) < _FEW_FEATURES:
        return False
    sums = zeroed(table.rows).sum(axis=1)
    for totals in (sums, sums / table.rows.shape[1], sums / count_values(table.rows)):
        for size in (1, 100):
            near = np.abs(totals - size) < size / 200
            if near.mean() <= 0.8:
                continue
            if np.mean(near & (np.abs(totals - size) < np.nanstd(table.rows, axis=1) / 20)) > 0.8:
                return True
    return False


def _often_whole(values: Floats) -> bool:
    """A gene with no ambiguous read has a whole count: far more often than rounding explains."""
    fractional = values[values != np.round(values)]
    if not len(fractional):
        return False
    values = values[values <= np.quantile(fractional, 0.9)]  # larger ones may have lost decimals
    whole = values == np.round(values)
    tenths = ~whole & (np.abs(values * 10 - np.round(values * 10)) < 1e-6)
    return bool(whole.mean() - tenths.mean() / 9 > 0.2)


def _has_counting_noise(table: _Table) -> bool:
    """Say whether the lowest features vary as Poisson counts do, and the highest much less."""
    rows = table.rows[(table.rows > 0).all(axis=1)]
    if table.has_missing or len(rows) < _MANY_FEATURES or rows.shape[1] < 3:
        return False
    logs = np.log(rows)
    levels = logs.mean(axis=1)
    logs -= np.median(logs - levels[:, None], axis=0)
    variances = logs.var(axis=1, ddof=1)[np.argsort(levels)]
    lowest = slice(len(rows) // 10)
    extra = np.median(variances[lowest]) - np.median(variances[len(rows) // 2 :])
    poisson = np.exp(-np.median(np.sort(levels)[lowest]))
    return bool(0.5 < extra / poisson < 5 and extra > 0.2 * np.median(variances[lowest]))


def zeros_stand_for_missing(values: Floats) -> bool:
    """Say whether the exact zeros of a log table are too far from the rest, or too many."""
    zeros = values == 0
    if not zeros.any():
        return False
    zeros[:, zeros.all(axis=0)] = False  # a reference channel
    if not zeros.any():
        return False
    mixed = np.flatnonzero(zeros.any(axis=1))
    mixed = mixed[(np.abs(values[mixed]) > 0).any(axis=1)]
    if len(mixed) < 3:
        return False
    rows = values[mixed[some_rows(len(mixed), 2000)]]
    measured = np.where(rows == 0, np.nan, rows)
    others = measured[~np.isnan(measured)]
    if (others == np.round(others)).all():
        return False
    low, high = np.quantile(others, [0.05, 0.95])
    if low > 0 and _start_at_one_read(values):
        return False
    if low > 0:  # log2(x + 1) of counts reaches down to 1
        return bool(low > max(3, 4 * np.median(np.nanstd(measured, axis=1)))) or _far_above(rows)
    everywhere = values[some_rows(len(values), 2000)]
    ties = np.unique(everywhere[np.abs(everywhere) > 0], return_counts=True)[1]
    share = zeros[mixed].sum() / values.size
    return bool(high > 0 and zeros.sum() >= 20 and share > max(0.01, 5 * ties.max() / ties.sum()))


def _start_at_one_read(values: Floats) -> bool:
    """Tell log(1 + x) of scaled counts, where a shallow library's one read lies far above zero.

    In most samples the least value recurs, and the next is that of two reads.
    """
    fits = []
    for column in values[:, some_rows(values.shape[1], 50)].T:
        distinct, counts = np.unique(column[column > 0], return_counts=True)
        if len(distinct) > 1:
            one, two = np.expm1(np.outer(distinct[:2].clip(max=_LARGE_LOG), _LOGS_OF_BASES))
            fits.append((counts[0] > 1) & (np.abs(two / one - 2) < 0.1))
    return bool(fits) and bool(np.mean(fits, axis=0).max() > 0.5)


def code_for_missing(values: Floats) -> float | None:
    """Return the least of a table's logs, if it was imputed: it recurs, far below all else."""
    rows = values[some_rows(len(values), max(500, _SAMPLED // max(values.shape[1], 1)))]
    least = float(np.fmin.reduce(rows, axis=None, initial=np.inf))
    rows = rows[(rows == least).any(axis=1)]
    # The floor that an offset or a detection limit makes is seldom whole, and has values near it.
    return least if least.is_integer() and _far_above(rows - least) else None


def _far_above(rows: Floats) -> bool:
    """Say whether features that mostly have other values than 0 lie ten times their noise above."""
    counts = np.sum(rows > 0, axis=1)
    rows = rows[counts >= max(3, rows.shape[1] / 2)]
    if len(rows) < _FEW_FEATURES // 2:
        return False
    measured = np.where(rows > 0, rows, np.nan)
    noise = np.median(np.nanstd(measured, axis=1, ddof=1))
    return bool(np.nanquantile(measured, 0.05) > 10 * noise > 0)
