"""The interface through which procedures use a correlation, whatever its structure."""

from abc import ABC, abstractmethod

import numpy as np

from depmt._types import Flags, Floats, Indices

# A feature whose variance given the others is below this is taken to be their linear function.
LEAST_VARIANCE = 1e-10


class ActiveSet(ABC):
    """Conditional residuals of statistics x, over a set that shrinks one feature at a time.

    With B the inverse of the active features' correlation and y = Bx, feature j departs from its
    mean given the other active features by y_j / B_jj, with variance 1 / B_jj (Ghosh and
    Chakrabarti 2026, Theorem 1). Removing a feature is a rank-one downdate of B, so a structure
    need only supply one column of B. Entries of removed features keep their last values.
    """

    def __init__(self, weighted: Floats, precision: Floats) -> None:
        self._weighted = weighted  # y
        self._precision = precision  # the diagonal of B
        self.active: Flags = np.ones(len(weighted), dtype=bool)

    def departures(self) -> Floats:
        """Return each statistic less its conditional mean."""
        return self._weighted / self._precision

    def residuals(self) -> Floats:
        """Return the departures in units of their standard deviations."""
        return np.asarray(self._weighted / np.sqrt(self._precision))

    def remove(self, feature: int) -> None:
        """Stop conditioning on a feature."""
        root = float(np.sqrt(self._precision[feature]))
        self.active[feature] = False
        update = self._downdate(feature, root) * self.active
        self._weighted -= update * (self._weighted[feature] / root)
        self._precision -= update * update

    @abstractmethod
    def _downdate(self, feature: int, root: float) -> Floats:
        """Replace B by B - uu' and return u, the feature's column of B divided by `root`.

        Only the entries of the features that stay active need be right.
        """


class Correlation(ABC):
    """A positive definite correlation between features."""

    # Whether it was learnt from data, so that a procedure which takes it as known is too liberal.
    estimated = False

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of features."""

    @abstractmethod
    def row(self, feature: int) -> Floats:
        """Return one feature's correlation with every feature."""

    @abstractmethod
    def subset(self, features: Indices) -> "Correlation":
        """Return the correlation of some features, in the order given."""

    @abstractmethod
    def whiten(self, x: Floats) -> Floats:
        """Multiply a vector by the symmetric inverse square root."""

    @abstractmethod
    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        """Return the k largest eigenvalues, in falling order, and their vectors as columns."""

    @abstractmethod
    def active_set(self, x: Floats) -> ActiveSet:
        """Start conditioning each of the statistics `x` on all the others."""
