"""The norms of the model's correlation less the sample one, as functions of theta.

An Objective takes one shared theta and returns the norm of the whole difference, or takes a theta
for each block and returns the norm of each block's own difference. Where values are missing, an
entry within a block uses the samples that its pair shares, and one between blocks takes missing
residuals as 0, which needs no features x features matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Floats, Indices
from depmt.correlation.algebra import leading_by_products
from depmt.correlation.pairs import Pairs

Objective: TypeAlias = Callable[[Floats], Floats]
# Maps thetas, and the blocks and lags of as many entries, to the model's correlations.
Model: TypeAlias = Callable[[Floats, Indices, Indices], Floats]

_TILE_SIZE = 2**22


@dataclass(frozen=True)
class Problem:
    """`group` maps each block to the theta that it takes: all 0 if theta is shared."""

    pairs: Pairs
    cells: pd.DataFrame
    model: Model
    group: Indices

    def largest_by_group(self, blocks: Indices, values: Floats) -> Floats:
        largest = np.zeros(self.group.max() + 1)
        np.maximum.at(largest, self.group[blocks], values)
        return largest

    def entries(self) -> tuple[Indices, Indices, Floats, Objective]:
        """Return the rows of all pairs within blocks, their correlations, and the model's."""
        pairs = self.pairs
        if pairs.reach < pairs.counts.max() - 1:
            raise InputError(
                "These blocks are too large for the column-sum and spectral norms, which need "
                "every pair within them. Use the Frobenius norm."
            )
        first, second, r, _ = map(np.concatenate, zip(*pairs.within(), strict=True))
        block, lag = pairs.block[first], pairs.position[second] - pairs.position[first]
        return first, second, r, lambda theta: self.model(theta[self.group[block]], block, lag)


def _frobenius(problem: Problem) -> Objective:
    """Entries between blocks add a constant, and are left out."""
    block, lag, count, mean, square = (
        problem.cells[name].to_numpy() for name in ("block", "lag", "pairs", "mean", "square")
    )
    group, scatter = problem.group[block], np.maximum(square - mean**2, 0)

    def objective(theta: Floats) -> Floats:
        squares = (problem.model(theta[group], block, lag) - mean) ** 2 + scatter
        return np.sqrt(np.bincount(group, 2 * count * squares, minlength=len(theta)))

    return objective


def _max(problem: Problem) -> Objective:
    """Entries between blocks only put a flat floor under the objective, and are left out."""
    block, lag, least, most = (
        problem.cells[name].to_numpy() for name in ("block", "lag", "least", "most")
    )

    def objective(theta: Floats) -> Floats:
        fitted = problem.model(theta[problem.group[block]], block, lag)
        return problem.largest_by_group(block, np.maximum(fitted - least, most - fitted))

    return objective


def _column_sum(problem: Problem) -> Objective:
    unit, block = problem.pairs.unit, problem.pairs.block
    first, second, r, fitted = problem.entries()
    outside = np.zeros(len(unit))
    if not problem.group.any():
        step = max(1, _TILE_SIZE // len(unit))
        for start in range(0, len(unit), step):
            rows = slice(start, start + step)
            outside[rows] = np.sum(np.abs(unit[rows] @ unit.T) * (block[rows, None] != block), 1)

    def objective(theta: Floats) -> Floats:
        gaps = np.abs(fitted(theta) - r)
        inside = np.bincount(first, gaps, len(unit)) + np.bincount(second, gaps, len(unit))
        return problem.largest_by_group(block, outside + inside)

    return objective


def _spectral(problem: Problem) -> Objective:
    from scipy import sparse

    if problem.group.any():
        return _spectral_by_block(problem)
    unit, m = problem.pairs.unit, len(problem.pairs.unit)
    first, second, r, fitted = problem.entries()
    _, codes = np.unique(problem.pairs.block, return_inverse=True)
    member = sparse.csr_array((np.ones(m), (codes, np.arange(m))))

    def objective(theta: Floats) -> Floats:
        half = sparse.csr_array((fitted(theta) - r, (first, second)), shape=(m, m))

        def multiply(x: Floats) -> Floats:
            by_block = member @ (unit * x[:, None])
            between = np.einsum("mn,mn->m", unit, by_block.sum(axis=0) - by_block[codes])
            return np.asarray(half @ x + half.T @ x - between)

        return np.abs(leading_by_products(multiply, m, 1, by_magnitude=True, tolerance=1e-9)[0])

    return objective


def _spectral_by_block(problem: Problem) -> Objective:
    """Blocks of one size are stacked, and their eigenvalues found together."""
    first, second, r, fitted = problem.entries()
    counts, block = problem.pairs.counts, problem.pairs.block
    stacks = []
    for size in np.unique(counts[first]):
        rows, chosen = np.flatnonzero(counts == size), np.flatnonzero(counts[first] == size)
        layer, column = np.divmod(first[chosen] - rows[0], size)
        cells = layer, (second[chosen] - rows[0]) % size, column
        stacks.append((size, block[rows[::size]], chosen, cells))

    def objective(theta: Floats) -> Floats:
        gaps, norms = fitted(theta) - r, np.zeros(len(theta))
        for size, blocks, chosen, cells in stacks:
            lower = np.zeros((len(blocks), size, size))
            lower[cells] = gaps[chosen]
            norms[blocks] = np.abs(np.linalg.eigvalsh(lower)).max(axis=1)
        return norms

    return objective


NORMS: dict[str, Callable[[Problem], Objective]] = {
    "frobenius": _frobenius,
    "max": _max,
    "column-sum": _column_sum,
    "spectral": _spectral,
}
