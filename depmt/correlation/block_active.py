"""The active sets of block correlations.

A removal changes residuals in one block only, and in the exponential form only those of its two
neighbours. The features wait in their first order, and those that change go into a heap, so a
stage costs the same however many features there are.
"""

import heapq
from abc import abstractmethod

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.correlation.base import ActiveSet, Score
from depmt.correlation.forms import Equicorrelated, Exponential, Form


def block_active_set(form: Form, order: Indices, x: Floats, score: Score) -> ActiveSet:
    """Start on the statistics `x`, of which row i of the form is feature `order[i]`."""
    if isinstance(form, Exponential):
        return _Neighbours(form, order, x, score)
    return (_Extremes if isinstance(form, Equicorrelated) else _WholeBlock)(form, order, x, score)


class _Queue(ActiveSet):
    """A heap entry is out of date once the version of its unit, by default its block, rises."""

    def __init__(self, form: Form, order: Indices, x: Floats, score: Score) -> None:
        self._form, self._order, self._x, self._score = form, order, x[order], score
        self.active = np.ones(len(x), dtype=bool)
        self._present = np.ones(len(x), dtype=bool)  # `active`, in the form's order
        self._weighted, self._precision = form.solve(self._x), form.precision()
        self._unit: Indices = np.repeat(np.arange(len(form.starts)), form.ends - form.starts)
        self._version = [0] * len(x)
        self._heap: list[tuple[float, int, int, float, float]] = []
        self._waiting = iter(np.argsort(-score(self._weighted, self._precision), kind="stable"))
        self._admit()

    def conditionals(self) -> tuple[Floats, Floats]:
        rows = np.flatnonzero(self._present)
        weighted, precision = self._weighted.copy(), self._precision.copy()
        if len(rows):
            left = self._form.take(rows)
            weighted[rows], precision[rows] = left.solve(self._x[rows]), left.precision()
        back = np.argsort(self._order)
        return weighted[back], precision[back]

    def strongest(self) -> tuple[int, float, float]:
        while True:
            _, row, version, weighted, precision = self._heap[0]
            if version == self._version[self._unit[row]]:
                return int(self._order[row]), weighted, precision
            self._pop()

    def remove_strongest(self) -> None:
        _, row, _, self._weighted[row], self._precision[row] = self._pop()
        self._present[row] = self.active[self._order[row]] = False
        self._version[self._unit[row]] += 1
        self._update(row)

    @abstractmethod
    def _update(self, removed: int) -> None:
        """Push every feature that has changed and could be the next to go."""

    def _push(self, row: int, weighted: float, precision: float, first: bool = False) -> None:
        version = 0 if first else self._version[self._unit[row]]
        score = float(self._score(weighted, precision))
        heapq.heappush(self._heap, (-score, row, version, weighted, precision))

    def _pop(self) -> tuple[float, int, int, float, float]:
        entry = heapq.heappop(self._heap)
        if entry[2] == 0:
            self._admit()
        return entry

    def _admit(self) -> None:
        """Move the best of the waiting features that have not changed into the heap."""
        for row in self._waiting:
            if self._version[self._unit[row]] == 0:
                self._push(int(row), self._weighted[row], self._precision[row], first=True)
                return


class _Neighbours(_Queue):
    """The exponential form is a Markov chain: a residual depends on the nearest active features."""

    def __init__(self, form: Form, order: Indices, x: Floats, score: Score) -> None:
        super().__init__(form, order, x, score)
        self._unit = rows = np.arange(len(x))
        self._before = np.where(np.roll(form.linked, 1), rows - 1, -1)
        self._after = np.where(form.linked, rows + 1, -1)

    def _update(self, removed: int) -> None:
        before, after = int(self._before[removed]), int(self._after[removed])
        if before >= 0:
            self._after[before] = after
        if after >= 0:
            self._before[after] = before
        for row in (before, after):
            if row >= 0:
                self._version[row] += 1
                self._push(row, *self._conditional(row))

    def _conditional(self, row: int) -> tuple[float, float]:
        position, x = self._form.position, self._x
        weighted, precision = x[row], 1.0
        for other in (self._before[row], self._after[row]):
            if other >= 0:
                step = self._form.theta[row] ** abs(position[row] - position[other])
                beside = step / (1 - step * step)
                weighted += beside * (step * x[row] - x[other])
                precision += beside * step
        return weighted, precision


class _Extremes(_Queue):
    """In an equicorrelated block, the next to go has the largest or the smallest statistic."""

    def __init__(self, form: Form, order: Indices, x: Floats, score: Score) -> None:
        super().__init__(form, order, x, score)
        self._ranked = np.lexsort((self._x, self._unit))
        self._low, self._high = form.starts.copy(), form.ends - 1
        self._count = form.ends - form.starts
        self._total = np.add.reduceat(self._x, form.starts)

    def _update(self, removed: int) -> None:
        block, theta = self._unit[removed], self._form.theta[removed]
        self._count[block] -= 1
        self._total[block] -= self._x[removed]
        if not self._count[block]:
            return
        share = theta / (1 + (self._count[block] - 1) * theta)
        for end, inwards in ((self._low, 1), (self._high, -1)):
            while not self._present[self._ranked[end[block]]]:
                end[block] += inwards
            row = int(self._ranked[end[block]])
            weighted = (self._x[row] - share * self._total[block]) / (1 - theta)
            self._push(row, weighted, (1 - share) / (1 - theta))


class _WholeBlock(_Queue):
    """Solves the block again, in time linear in its size."""

    def _update(self, removed: int) -> None:
        block = self._unit[removed]
        start, end = self._form.starts[block], self._form.ends[block]
        rows = start + np.flatnonzero(self._present[start:end])
        if len(rows):
            left = self._form.take(rows)
            weighted, precision = left.solve(self._x[rows]), left.precision()
            top = self._score(weighted, precision).argmax()
            self._push(int(rows[top]), weighted[top], precision[top])
