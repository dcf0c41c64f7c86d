"""The interface through which procedures use a correlation, whatever its structure."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from depmt.core.types import Flags, Floats, Indices

# A feature whose variance given the others is below this is taken to be their linear function.
LEAST_VARIANCE = 1e-10

# Ranks features by their y_j and B_jj (see ActiveSet), given as arrays or as single numbers.
# Structures rely on two properties to skip features: over an interval of y_j the score is largest
# at an end, and for a fixed y_j it is monotone in B_jj.
Score: TypeAlias = Callable[[Any, Any], Any]


class ActiveSet(ABC):
    """Conditional residuals of statistics x, over a set that shrinks one feature at a time.

    With B the inverse of the active features' correlation and y = Bx, feature j departs from its
    mean given the other active features by y_j / B_jj, with variance 1 / B_jj (Ghosh and
    Chakrabarti 2026, Theorem 1).
    """

    active: Flags

    @abstractmethod
    def conditionals(self) -> tuple[Floats, Floats]:
        """Return copies of y and of B's diagonal. A removed feature keeps its last values."""

    @abstractmethod
    def strongest(self) -> tuple[int, float, float]:
        """Return the active feature with the highest score, and its y_j and B_jj."""

    @abstractmethod
    def remove_strongest(self) -> None:
        """Stop conditioning on the feature that `strongest` has just returned."""


class DowndatedActiveSet(ActiveSet):
    """Rescans every feature at each stage.

    Removing a feature is a rank-one downdate of B, so a structure need only supply one column.
    """

    def __init__(self, weighted: Floats, precision: Floats, score: Score) -> None:
        self._weighted, self._precision, self._score = weighted, precision, score
        self.active = np.ones(len(weighted), dtype=bool)

    def conditionals(self) -> tuple[Floats, Floats]:
        return self._weighted.copy(), self._precision.copy()

    def strongest(self) -> tuple[int, float, float]:
        scores = np.where(self.active, self._score(self._weighted, self._precision), -np.inf)
        self._top = top = int(scores.argmax())
        self.top_score = scores[top]
        return top, self._weighted[top], self._precision[top]

    def remove_strongest(self) -> None:
        root = float(np.sqrt(self._precision[self._top]))
        self.active[self._top] = False
        update = self._downdate(self._top, root) * self.active
        self._weighted -= update * (self._weighted[self._top] / root)
        self._precision -= update * update

    @abstractmethod
    def _downdate(self, feature: int, root: float) -> Floats:
        """Replace B by B - uu' and return u, the feature's column of B divided by `root`.

        Only the entries of the features that stay active need be right.
        """


class Correlation(ABC):
    """A positive definite correlation between features."""

    # Whether it was estimated, so that a procedure which takes it as known is too liberal.
    estimated = False

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of features."""

    @abstractmethod
    def row(self, feature: int) -> Floats:
        """Return one feature's correlation with every feature."""

    def sign(self) -> int:
        """Return 0 if no two features are correlated, -1 if any two are negatively, and else 1."""
        highest = 0
        for feature in range(self.size):
            row = self.row(feature)
            if row.min() < 0:
                return -1
            highest = highest or int(np.count_nonzero(row) > 1)
        return highest

    @abstractmethod
    def subset(self, features: Indices) -> "Correlation":
        """Return the correlation of some features, in the order given."""

    @abstractmethod
    def multiply(self, x: Floats) -> Floats:
        """Multiply a vector by the correlation."""

    @abstractmethod
    def whiten(self, x: Floats) -> Floats:
        """Multiply a vector by the symmetric inverse square root."""

    @abstractmethod
    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        """Return the k largest eigenvalues, in falling order, and their vectors as columns."""

    @abstractmethod
    def active_set(self, x: Floats, score: Score) -> ActiveSet:
        """Start conditioning each of the statistics `x` on all the others."""
