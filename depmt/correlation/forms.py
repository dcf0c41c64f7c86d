"""The forms of correlation within a block (Nikolov, Savov and Palejev 2026, equation 1).

A Form holds any number of blocks, end to end, and answers for all of them at once in time linear
in the number of features. Positions in a block may have gaps, where features were left out.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import scipy  # loads linalg on first use

from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.algebra import inverse_root_times, leading_by_products

# Up to this size, a block's eigenvalues come from its full matrix.
_SMALL_BLOCK = 200
# A correlation below this is lost in rounding wherever it is used.
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True)
class Form(ABC):
    """Every array has an entry for each feature, sorted by block and then by position.

    `slope` is the linear form's (q - 1) / (q (s - 2)), for a block of s features.
    """

    block: Indices
    position: Indices
    theta: Floats
    slope: Floats

    @staticmethod
    @abstractmethod
    def entries(theta: Any, lag: Any, slope: Any) -> Floats:
        """Return the correlation of two features of one block that are `lag` >= 1 apart."""

    @staticmethod
    @abstractmethod
    def valid_range(size: int, slope: float) -> tuple[float, float]:
        """Return the open interval of theta in which a block of 2 or more is positive definite."""

    @abstractmethod
    def multiply(self, x: Floats) -> Floats:
        """Return Ax."""

    @abstractmethod
    def solve(self, x: Floats, shift: float = 0.0) -> Floats:
        """Return (A + shift I)^-1 x."""

    @abstractmethod
    def precision(self) -> Floats:
        """Return the diagonal of the inverse."""

    def whiten(self, x: Floats) -> Floats:
        """Multiply by the symmetric inverse square root."""
        # The inverse's trace over a block bounds its largest eigenvalue there.
        lowest = 1 / np.add.reduceat(self.precision(), self.starts).max()
        highest = self.eigenvalue_bounds().max()
        return inverse_root_times(lambda shift: self.solve(x, shift), lowest, highest)

    def departures_given(self, x: Floats, given: Flags) -> tuple[Floats, Floats]:
        """Return each statistic less its mean given the other flagged ones, and that variance."""
        if not given.any():
            return x.copy(), np.ones(len(x))
        part, weighted = self.take(np.flatnonzero(given)), np.zeros(len(x))
        weighted[given] = part.solve(x[given])
        departures, variance = x - self.multiply(weighted), self._variances_outside(given)
        variance[given] = 1 / part.precision()
        departures[given] = weighted[given] * variance[given]
        return departures, variance

    def _variances_outside(self, given: Flags) -> Floats:
        """Return the variance of each unflagged feature given the flagged ones."""
        variance, waiting = np.ones(len(given)), np.flatnonzero(~given)
        while len(waiting):  # add back one feature of each block at a time
            blocks, first = np.unique(self.block[waiting], return_index=True)
            rows = np.union1d(waiting[first], np.flatnonzero(given & np.isin(self.block, blocks)))
            variance[waiting[first]] = 1 / self.take(rows).precision()[~given[rows]]
            waiting = np.delete(waiting, first)
        return variance

    def eigenvalue_bounds(self) -> Floats:
        """Return a number for each block that none of its eigenvalues exceeds."""
        positive = type(self)(self.block, self.position, np.abs(self.theta), self.slope)
        return np.maximum.reduceat(positive.multiply(np.ones(len(self.block))), self.starts)

    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        """Return the leading eigenpairs of a Form that holds one block."""
        if len(self.block) > _SMALL_BLOCK:
            return self._leading_of_large_block(k)
        values, vectors = np.linalg.eigh(self.rows(np.arange(len(self.block))))
        return values[::-1][:k], vectors[:, ::-1][:, :k]

    def _leading_of_large_block(self, k: int) -> tuple[Floats, Floats]:
        return leading_by_products(self.multiply, len(self.block), k)

    def rows(self, features: Indices) -> Floats:
        """Return some rows of a Form that holds one block."""
        lag = np.abs(self.position[features, None] - self.position)
        return np.where(lag == 0, 1.0, self.entries(self.theta, np.maximum(lag, 1), self.slope))

    def surroundings(self, row: int) -> tuple[int, int]:
        """Return the range of the rows that are correlated with one."""
        start, end = np.searchsorted(self.block, self.block[row] + np.arange(2))
        return int(start), int(end)

    def take(self, rows: Indices | slice) -> Self:
        """Keep some features, in their order."""
        return type(self)(self.block[rows], self.position[rows], self.theta[rows], self.slope[rows])

    @cached_property
    def linked(self) -> Flags:
        """Whether the next feature is in the same block."""
        return np.append(self.block[1:] == self.block[:-1], False)

    @cached_property
    def ends(self) -> Indices:
        """Where each block ends, exclusively."""
        return np.flatnonzero(~self.linked) + 1

    @cached_property
    def starts(self) -> Indices:
        """Where each block starts."""
        return np.append(0, self.ends[:-1])

    @cached_property
    def _gaps(self) -> Indices:
        """The distance to the next feature of the block, or 0."""
        return np.asarray(np.diff(self.position, append=0) * self.linked)

    def _each(self, by_block: Floats) -> Floats:
        return np.repeat(by_block, self.ends - self.starts)

    def _block_sum(self, x: Floats) -> Floats:
        return self._each(np.add.reduceat(x, self.starts))


class Exponential(Form):
    """theta^lag: an AR(1) process, whose inverse P is tridiagonal."""

    @staticmethod
    def entries(theta: Any, lag: Any, slope: Any) -> Floats:
        return np.asarray(theta**lag)

    @staticmethod
    def valid_range(size: int, slope: float) -> tuple[float, float]:
        return -1.0, 1.0

    def surroundings(self, row: int) -> tuple[int, int]:
        start, end = super().surroundings(row)
        reach = int(np.log(_NEGLIGIBLE) / np.log(max(abs(self.theta[row]), _NEGLIGIBLE))) + 1
        return max(start, row - reach), min(end, row + reach + 1)

    @cached_property
    def _bands(self) -> tuple[Floats, Floats]:
        step = self.theta**self._gaps * self.linked
        beside = step / (1 - step * step)
        return 1 + step * beside + _previous(step * beside), -beside

    def multiply(self, x: Floats) -> Floats:
        return _solve_tridiagonal(*self._bands, x)

    def solve(self, x: Floats, shift: float = 0.0) -> Floats:
        diagonal, beside = self._bands
        product = diagonal * x + beside * _next(x) + _previous(beside * x)
        if shift == 0:
            return product
        return _solve_tridiagonal(1 + shift * diagonal, shift * beside, product)

    def precision(self) -> Floats:
        return self._bands[0].copy()

    def _variances_outside(self, given: Flags) -> Floats:
        rows, precision = np.arange(len(given)), np.ones(len(given))
        before = np.maximum.accumulate(np.where(given, rows, 0))
        after = np.minimum.accumulate(np.where(given, rows, rows[-1])[::-1])[::-1]
        for nearest in (before, after):
            counts = given[nearest] & ~given & (self.block[nearest] == self.block)
            square = counts * self.theta ** (2 * np.abs(self.position - self.position[nearest]))
            precision += square / (1 - square)
        return 1 / precision

    def _leading_of_large_block(self, k: int) -> tuple[Floats, Floats]:
        # They lie too close together for Lanczos, but bisection on P separates them.
        diagonal, beside = self._bands
        values, vectors = scipy.linalg.eigh_tridiagonal(
            diagonal, beside[:-1], select="i", select_range=(0, k - 1)
        )
        return 1 / values, vectors


class Equicorrelated(Form):
    """theta at every lag: one eigenvalue for the block's mean, and 1 - theta for the rest."""

    @staticmethod
    def entries(theta: Any, lag: Any, slope: Any) -> Floats:
        return np.asarray(theta + 0 * lag)

    @staticmethod
    def valid_range(size: int, slope: float) -> tuple[float, float]:
        return -1 / (size - 1), 1.0

    def _power(self, x: Floats, exponent: float, shift: float = 0.0) -> Floats:
        count = self._block_sum(np.ones(len(x)))
        mean, rest = self._block_sum(x) / count, 1 - self.theta + shift
        return np.asarray(
            (x - mean) * rest**exponent + mean * (rest + count * self.theta) ** exponent
        )

    def multiply(self, x: Floats) -> Floats:
        return self._power(x, 1)

    def solve(self, x: Floats, shift: float = 0.0) -> Floats:
        return self._power(x, -1, shift)

    def whiten(self, x: Floats) -> Floats:
        return self._power(x, -0.5)

    def precision(self) -> Floats:
        return 1 / self._variance_given(self._block_sum(np.ones(len(self.block))) - 1)

    def _variances_outside(self, given: Flags) -> Floats:
        return self._variance_given(self._block_sum(given * 1.0) - given)

    def _variance_given(self, others: Floats) -> Floats:
        return np.asarray(1 - others * self.theta**2 / (1 + (others - 1) * self.theta))


class Linear(Form):
    """theta (1 - slope (lag - 1)), which is `_nugget` I + theta (1 + slope - slope lag).

    The second term has independent increments. So with D the differences of neighbours, DAD' is
    tridiagonal, and the inverse of A is D'(DAD')^-1 D plus one rank-one term for each block.
    """

    @staticmethod
    def entries(theta: Any, lag: Any, slope: Any) -> Floats:
        return np.asarray(theta * (1 - slope * (lag - 1)))

    @staticmethod
    @cache
    def valid_range(size: int, slope: float) -> tuple[float, float]:
        # A is I + theta N, so the range follows from the extreme eigenvalues of N.
        unit = Linear(np.zeros(size, int), np.arange(size), np.ones(size), np.full(size, slope))
        if size <= _SMALL_BLOCK:
            lowest, highest = np.linalg.eigvalsh(unit.rows(np.arange(size)))[[0, -1]]
        else:  # the fastest wave that fits the block has the least eigenvalue
            lowest = slope / (1 + np.cos(np.pi / size)) - slope
            highest = unit.leading_eigenpairs(1)[0][0]
        return float(1 / (1 - highest)), float(1 / (1 - lowest))

    @cached_property
    def _nugget(self) -> Floats:
        return 1 - self.theta * (1 + self.slope)

    def multiply(self, x: Floats) -> Floats:
        def running(values: Floats) -> Floats:
            total = np.cumsum(values)
            return total - self._each((total - values)[self.starts])

        total, moment = self._block_sum(x), x * self.position
        distance = self.position * (2 * running(x) - total)
        distance += self._block_sum(moment) - 2 * running(moment)
        return self._nugget * x + self.theta * ((1 + self.slope) * total - self.slope * distance)

    def solve(self, x: Floats, shift: float = 0.0) -> Floats:
        bands, direction = self._inverse_parts(shift)
        return self._through_differences(bands, x) + direction * self._block_sum(direction * x)

    def precision(self) -> Floats:
        (diagonal, beside), direction = self._inverse_parts(0.0)
        # The central bands of a tridiagonal inverse, from the pivots in both directions.
        forward = _pivots(diagonal, beside)
        backward = _pivots(diagonal[::-1], _next(beside[::-1]))[::-1]
        on = self.linked / (forward + backward - diagonal)
        off = -beside / forward * _next(on)
        return on + _previous(on - 2 * off) + direction * direction

    def _inverse_parts(self, shift: float) -> tuple[tuple[Floats, Floats], Floats]:
        """Return the bands of DAD', padded with ones, and the vector of the rank-one terms."""
        nugget, fall = self._nugget + shift, self.theta * self.slope
        diagonal = np.where(self.linked, 2 * (nugget + fall * self._gaps), 1.0)
        bands = diagonal, -nugget * self.linked * _next(self.linked)
        # v, the sum of a block's two ends, has a constant covariance with its features but for
        # the nugget. The part of v that the differences do not predict completes the inverse.
        v = np.zeros(len(nugget))
        v[self.starts] += 1
        v[self.ends - 1] += 1
        own = v - nugget * self._through_differences(bands, v)
        variance = nugget * self._block_sum(v * own) + 4 * (self.theta + fall)
        variance -= 2 * fall * self._block_sum(self._gaps * 1.0)
        return bands, own / np.sqrt(variance)

    def _through_differences(self, bands: tuple[Floats, Floats], x: Floats) -> Floats:
        solved = _solve_tridiagonal(*bands, (_next(x) - x) * self.linked)
        return _previous(solved) - solved


FORMS: dict[str, type[Form]] = {
    "exponential": Exponential,
    "linear": Linear,
    "equicorrelated": Equicorrelated,
}


def linear_slope(sizes: Indices, q: float) -> Floats:
    """Return the slope at which the linear form falls from theta to theta / q across a block."""
    return np.asarray((q - 1) / (q * np.maximum(sizes - 2, 1)))


def _next(x: Any) -> Floats:
    return np.concatenate([x[1:], [0.0]])


def _previous(x: Floats) -> Floats:
    return np.concatenate([[0.0], x[:-1]])


# `beside` is as long as `diagonal`, and ends in 0. LAPACK's wrappers need at least two rows, so
# these add one.
def _solve_tridiagonal(diagonal: Floats, beside: Floats, right: Floats) -> Floats:
    solved = scipy.linalg.lapack.dptsv(np.append(diagonal, 1.0), beside, np.append(right, 0.0))[2]
    return np.asarray(solved[:-1])


def _pivots(diagonal: Floats, beside: Floats) -> Floats:
    return np.asarray(scipy.linalg.lapack.dpttrf(np.append(diagonal, 1.0), beside)[0][:-1])
