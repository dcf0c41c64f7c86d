"""A correlation that links features only within blocks."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.checks import check_choice, check_numbers
from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import label, labels
from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.base import LEAST_VARIANCE, ActiveSet, Correlation, Score
from depmt.correlation.block_active import block_active_set
from depmt.correlation.forms import FORMS, linear_slope
from depmt.correlation.partition import Partition


class BlockCorrelation(Correlation):
    """A correlation that is 0 between blocks and has one parameter, theta, within them.

    No features x features matrix is formed.

    Parameters
    ----------
    blocks : array_like
        One label per feature. Blocks may have any sizes and be scattered; the order within a block
        is the input order. A feature whose label is missing is a block by itself.
    theta : float, or a mapping from label to float
        The correlation of neighbours, shared or for each block.
    form : {"exponential", "linear", "equicorrelated"}
        At a lag of d, the correlation is theta^d; or it falls in a line from theta to theta / q
        across the block; or it is theta. One exponential block is an AR(1) process.
    q : float
        For the linear form; at least 1.

    Attributes
    ----------
    theta
        Float, or a Series indexed by block.
    form, q
        As given.
    blocks
        Each feature's label.
    """

    def __init__(
        self,
        blocks: ArrayLike,
        theta: "float | Mapping[Any, float] | pd.Series[float]",
        form: str = "exponential",
        *,
        q: float = 2.0,
    ) -> None:
        form, q = check_form(form, q)
        partition = blocks if isinstance(blocks, Partition) else Partition.from_labels(blocks)
        by_block, shared = _theta_by_block(theta, partition), not _is_mapping(theta)
        _check_definite(by_block, partition, form, q, shared)
        self._arrange(partition, by_block, shared, form, q)

    def _arrange(
        self, partition: Partition, by_block: Floats, shared: bool, form: str, q: float
    ) -> None:
        self._partition, self._by_block, self._name, self._q = partition, by_block, form, q
        self._shared = float(by_block[0]) if shared else None
        self._order = partition.order
        codes = partition.codes[self._order]
        self._form = FORMS[self._name](
            codes,
            partition.positions[self._order],
            self._by_block[codes],
            linear_slope(partition.sizes, self._q)[codes],
        )

    @property
    def theta(self) -> "float | pd.Series[float]":
        """The shared theta, or a Series with one for each block."""
        if self._shared is not None:
            return self._shared
        names = self._partition.names
        return pd.Series(self._by_block[: len(names)], names, name="theta")

    @property
    def form(self) -> str:
        """The name of the form."""
        return self._name

    @property
    def q(self) -> float:
        """The linear form's ratio of the nearest correlation to the furthest."""
        return self._q

    @property
    def blocks(self) -> np.ndarray:
        """Each feature's label, or None."""
        return self._partition.labels(self._codes)

    @property
    def size(self) -> int:
        return len(self._order)

    def __repr__(self) -> str:
        theta = "one theta each" if self._shared is None else f"theta = {self._shared:.4g}"
        return (
            f"<depmt.BlockCorrelation: {counted(self.size, 'feature')} in "
            f"{counted(len(self._form.starts), 'block')}, {self._name}, {theta}>"
        )

    @property
    def _codes(self) -> Indices:
        return self._unsorted(self._form.block)

    def _unsorted(self, values: np.ndarray) -> np.ndarray:
        """Put values from the form's order into the features' order."""
        placed = np.empty_like(values)
        placed[self._order] = values
        return placed

    def row(self, feature: int) -> Floats:
        at = int(np.argmax(self._order == feature))
        start, end = self._form.surroundings(at)
        row = np.zeros(self.size)
        row[self._order[start:end]] = self._form.take(slice(start, end)).rows(
            np.array([at - start])
        )[0]
        return row

    def sign(self) -> int:
        theta = self._form.theta[self._form.linked]
        return -1 if (theta < 0).any() else int(theta.any())

    def subset(self, features: Indices) -> Self:
        """Keep some features. They keep their lags, so this is a submatrix of the whole."""
        rows = self._unsorted(np.arange(self.size))[features]
        part = copy.copy(self)
        part._order = np.argsort(rows)
        part._form = self._form.take(rows[part._order])
        return part

    def departures_given(self, x: Floats, given: Flags) -> tuple[Floats, Floats]:
        """Return each statistic less its mean given the other flagged ones, and that variance."""
        found = self._form.departures_given(x[self._order], given[self._order])
        return self._unsorted(found[0]), self._unsorted(found[1])

    def multiply(self, x: Floats) -> Floats:
        return self._unsorted(self._form.multiply(x[self._order]))

    def whiten(self, x: Floats) -> Floats:
        return self._unsorted(self._form.whiten(x[self._order]))

    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        form, bounds = self._form, self._form.eigenvalue_bounds()
        best: list[tuple[float, slice, Floats]] = []
        solved: dict[object, tuple[Floats, Floats]] = {}
        for block in np.argsort(-bounds, kind="stable"):
            if len(best) == k and (k == 0 or bounds[block] <= best[-1][0]):
                break
            rows = slice(form.starts[block], form.ends[block])
            key = form.theta[rows.start], form.slope[rows.start], form.position[rows].tobytes()
            if key not in solved:
                solved[key] = form.take(rows).leading_eigenpairs(min(k, rows.stop - rows.start))
            values, vectors = solved[key]
            if len(best) < k or values[0] > best[-1][0]:
                best += [(value, rows, vectors[:, at]) for at, value in enumerate(values)]
                best = sorted(best, key=lambda pair: -pair[0])[:k]
        vectors = np.zeros((self.size, k))
        for at, (_, rows, vector) in enumerate(best):
            vectors[self._order[rows], at] = vector
        return np.array([value for value, _, _ in best]), vectors

    def active_set(self, x: Floats, score: Score) -> ActiveSet:
        return block_active_set(self._form, self._order, x, score)


@dataclass(frozen=True)
class BlockLayout:
    """The blocks of all features, each kept feature's block as a number, and each block's theta."""

    partition: Partition
    codes: Indices
    theta: Floats


def layout_of(correlation: BlockCorrelation) -> BlockLayout:
    """Return the inner arrangement of a block correlation."""
    return BlockLayout(correlation._partition, correlation._codes, correlation._by_block)


def check_form(form: object, q: object) -> tuple[str, float]:
    """Return the name of a form, and the linear form's q."""
    name = check_choice("form", form, FORMS)
    if not isinstance(q, Real) or not 1 <= float(q) < np.inf:
        raise InputError(f"q must be a finite number, 1 or more; got {q!r}.")
    return name, float(q)


def valid_ranges(sizes: Indices, form: str, q: float) -> tuple[Floats, Floats]:
    """Return the open interval of theta in which each block is positive definite."""
    distinct, which = np.unique(np.maximum(sizes, 2), return_inverse=True)
    pairs = zip(distinct.tolist(), linear_slope(distinct, q).tolist(), strict=True)
    ranges = np.array([FORMS[form].valid_range(size, slope) for size, slope in pairs])
    return ranges[which, 0], ranges[which, 1]


def _is_mapping(theta: object) -> bool:
    return isinstance(theta, Mapping | pd.Series)


def _checked_theta(theta: object) -> float:
    value = check_numbers("theta", theta)
    if value.size != 1 or not np.isfinite(value).all():
        raise InputError(
            "theta must be one finite number, or a mapping from each block's label to its theta."
        )
    return float(value.item())


def _theta_by_block(theta: Any, partition: Partition) -> Floats:
    if not _is_mapping(theta):
        return np.full(len(partition.sizes), _checked_theta(theta))
    given = {label(name): value for name, value in theta.items()}
    names = labels(partition.names)
    found = np.zeros(len(partition.sizes))
    found[: len(names)] = check_numbers("theta", [given.get(name, np.nan) for name in names])
    if len(absent := np.flatnonzero(np.isnan(found) & (partition.sizes > 1))):
        raise InputError(f"theta has no value for the blocks {listing(partition.names[absent])}.")
    return np.asarray(np.nan_to_num(found))


def _check_definite(theta: Floats, partition: Partition, form: str, q: float, shared: bool) -> None:
    lowest, highest = valid_ranges(partition.sizes, form, q)
    wrong = (theta <= lowest * (1 - LEAST_VARIANCE)) | (theta >= highest * (1 - LEAST_VARIANCE))
    if not wrong.any():
        return
    at = int(wrong.argmax())
    if shared:
        where, low, high = "these blocks", lowest.max(), highest.min()
    else:
        where, low, high = f"block {str(partition.names[at])!r}", lowest[at], highest[at]
    raise InputError(
        f"The {form} form is not positive definite at theta = {theta[at]:g}. For {where}, theta "
        f"must lie strictly between {low:.6g} and {high:.6g}."
    )
