"""Sample correlations of the features that share a block, and of a sample of those that do not."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.partition import Partition
from depmt.model.linear import LinearModel

# A pair has a correlation if both features were observed in this many samples.
_LEAST_SHARED = 3
# Beyond this many pairs (one block of 5,800 features), only those at the nearest lags are used.
_MOST_PAIRS, _LEAST_REACH = 2**24, 32
_BETWEEN_PAIRS = 20_000


@dataclass(frozen=True)
class Pairs:
    """The residuals of some features, sorted by block (largest first) and then by position.

    A missing residual is 0, and each row of `unit` has length 1.
    """

    unit: Floats
    observed: Flags
    df_share: Floats
    block: Indices
    position: Indices

    @classmethod
    def of(cls, model: LinearModel, partition: Partition, features: Indices) -> "Pairs":
        """Take the model's tested features, which are `features` of the partition."""
        block, position = partition.codes[features], partition.positions[features]
        rows = np.flatnonzero(model.sum_of_squares > 0)
        counts = np.bincount(block[rows], minlength=len(partition.sizes))[block]
        rows = rows[np.lexsort((position[rows], block[rows], -counts[rows]))]
        unit, observed = model.scaled_residuals(rows=rows), model.observed[rows]
        df_share = model.residual_df[rows] / observed.sum(axis=1)
        return cls(unit, observed, df_share, block[rows], position[rows])

    @cached_property
    def counts(self) -> Indices:
        """For each row, the number of rows in its block."""
        return np.bincount(self.block)[self.block]

    @cached_property
    def reach(self) -> int:
        """How many rows ahead a feature's partners are sought."""
        longest = int(self.counts.max(initial=1)) - 1
        if np.sum(self.counts - 1) <= 2 * _MOST_PAIRS:
            return longest
        return min(longest, max(_LEAST_REACH, _MOST_PAIRS // int(np.sum(self.counts > 1))))

    @cached_property
    def _complete(self) -> bool:
        return bool(self.observed.all())

    def correlations(
        self, first: Indices | slice, second: Indices | slice
    ) -> tuple[Floats, Floats]:
        """Return correlations over the samples that each pair shares, and their chance variances.

        Both are NaN for a pair that shares too few.
        """
        a, b = self.unit[first], self.unit[second]
        r = np.einsum("mn,mn->m", a, b)
        shared = np.full(len(r), float(a.shape[1]))
        if not self._complete:
            in_a, in_b = self.observed[first], self.observed[second]
            shared = np.count_nonzero(in_a & in_b, axis=1) * 1.0
            squares = np.einsum("mn,mn->m", a * in_b, a) * np.einsum("mn,mn->m", b * in_a, b)
            r /= np.sqrt(np.where(squares > 0, squares, np.nan))
        shared[(shared < _LEAST_SHARED) | np.isnan(r)] = np.nan
        return r + 0 * shared, 1 / (shared * np.sqrt(self.df_share[first] * self.df_share[second]))

    def within(self) -> Iterator[tuple[Indices, Indices, Floats, Floats]]:
        """Yield the rows of pairs within blocks, with their `correlations`, a batch at a time."""
        for step in range(1, self.reach + 1):
            end = int(np.searchsorted(-self.counts, -step))
            r, chance = self.correlations(slice(end - step), slice(step, end))
            first = np.flatnonzero((self.block[: end - step] == self.block[step:end]) & (r == r))
            yield first, first + step, r[first], chance[first]

    def by_lag(self) -> pd.DataFrame:
        """Summarise the correlations at each lag of each block."""
        # A block has fewer lags than positions, so the cells fit side by side in one array.
        spans = np.zeros(self.block.max(initial=0) + 1, dtype=np.intp)
        np.maximum.at(spans, self.block, self.position + 1)
        offsets, n_cells = np.cumsum(spans) - spans, int(spans.sum())
        sums = {name: np.zeros(n_cells) for name in ("pairs", "mean", "square", "chance")}
        least, most = np.full(n_cells, np.inf), np.full(n_cells, -np.inf)
        for first, second, r, chance in self.within():
            cells = offsets[self.block[first]] + self.position[second] - self.position[first]
            for total, values in zip(
                sums.values(), (np.ones(len(r)), r, r * r, chance), strict=True
            ):
                np.add.at(total, cells, values)
            np.minimum.at(least, cells, r)
            np.maximum.at(most, cells, r)
        block = np.repeat(np.arange(len(spans)), spans)
        table = pd.DataFrame(
            {"block": block, "lag": np.arange(n_cells) - offsets[block], **sums}
        ).assign(least=least, most=most)[sums["pairs"] > 0]
        means = ["mean", "square", "chance"]
        table[means] = table[means].div(table["pairs"], axis=0)
        return table

    def between(self) -> tuple[float, bool]:
        """Return the RMS correlation between blocks beyond chance, and whether it is clear."""
        first, second = np.random.default_rng(0).integers(len(self.block), size=(2, _BETWEEN_PAIRS))
        apart = self.block[first] != self.block[second]
        r, chance = self.correlations(first[apart], second[apart])
        if np.isnan(r).all():
            return 0.0, False
        found, expected = float(np.nanmean(r * r)), float(np.nanmean(chance))
        # Few blocks make few independent pairs, however many features they hold.
        independent = (len(self.block) / self.counts.mean()) ** 2 / 2
        noise = 4 * np.sqrt(2 / independent) + 8 / independent
        return float(np.sqrt(max(found - expected, 0))), bool(found > (1.1 + noise) * expected)
