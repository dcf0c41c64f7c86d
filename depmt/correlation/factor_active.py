"""The active set of a factor model, which updates only the features that can come next.

Removing a feature moves every other residual, but only a little. So a short list is watched, with
a bound on the scores of all the rest, and everything is computed afresh when the bound runs out.
The order of removal is that of rescanning every feature.
"""

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.correlation.base import ActiveSet, DowndatedActiveSet, Score

_LEAST_WATCHED = 2000


def woodbury(loadings: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
    """Return A and M such that the inverse of LL' + D is D^-1 - AMA'."""
    scaled = loadings / diagonal[:, None]
    return scaled, np.asarray(np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ scaled))


class _Watched(DowndatedActiveSet):
    """Downdates the k x k core of Woodbury's identity, and tallies how far it has moved.

    A is given in coordinates in which the core M starts as the identity. Any feature j has then
    lost at most |A_j|^2 `growth` of its B_jj, and by Cauchy and Schwarz its y_j has moved by at
    most |A_j| sqrt(`growth` x `squares`).
    """

    def __init__(self, scaled: Floats, weighted: Floats, precision: Floats, score: Score) -> None:
        super().__init__(weighted, precision, score)
        self._scaled, self._core = scaled, np.eye(scaled.shape[1])
        self.growth = self.squares = 0.0

    def _downdate(self, feature: int, root: float) -> Floats:
        direction = self._core @ self._scaled[feature] / root
        self._core += np.outer(direction, direction)
        self.growth += direction @ direction
        self.squares += (self._weighted[feature] / root) ** 2
        return np.asarray(self._scaled @ -direction)


class FactorActiveSet(ActiveSet):
    """Conditional residuals under the correlation LL' + D.

    No feature outside `_rows` can score above `_ceiling` while the watched ones' tallies stay
    within `_most_growth` and `_most_squares`.
    """

    _watched: _Watched
    _rows: Indices
    _moved: bool
    _ceiling: float
    _most_growth: float
    _most_squares: float

    def __init__(self, loadings: Floats, unique: Floats, x: Floats, score: Score) -> None:
        self._loadings, self._unique, self._x, self._score = loadings, unique, x, score
        self._weighted, self._precision = np.empty(len(x)), np.empty(len(x))
        self.active = np.ones(len(x), dtype=bool)
        self._refresh()

    def conditionals(self) -> tuple[Floats, Floats]:
        if self._moved and self.active.any():
            self._refresh()
        return self._weighted.copy(), self._precision.copy()

    def strongest(self) -> tuple[int, float, float]:
        at, weighted, precision = self._watched.strongest()
        if self._moved and not (
            self._watched.active[at]
            and self._watched.growth <= self._most_growth
            and self._watched.squares <= self._most_squares
            and self._score(weighted, precision) >= self._ceiling
        ):
            self._refresh()
            return self.strongest()
        self._top = top = int(self._rows[at])
        self._weighted[top], self._precision[top] = weighted, precision
        return top, weighted, precision

    def remove_strongest(self) -> None:
        self._watched.remove_strongest()
        self.active[self._top] = False
        self._moved = True

    def _refresh(self) -> None:
        """Compute every active feature's y_j and B_jj, and choose those to watch."""
        rows = np.flatnonzero(self.active)
        x, unique = self._x[rows], self._unique[rows]
        scaled, core = woodbury(self._loadings[rows], unique)
        scaled = scaled @ np.linalg.cholesky(core)
        common = np.einsum("mk,mk->m", scaled, scaled)
        weighted, precision = x / unique - scaled @ (x @ scaled), 1 / unique - common
        self._weighted[rows], self._precision[rows] = weighted, precision

        self._moved = False
        self._most_growth = self._most_squares = np.inf
        self._ceiling = -np.inf
        n_watched = max(_LEAST_WATCHED, int(10 * np.sqrt(len(rows))))
        watched = np.ones(len(rows), dtype=bool)
        if len(rows) > n_watched:
            # Allow for a little more than the removal of the top quarter of the list.
            scores = self._score(weighted, precision)
            likely = np.argpartition(-scores, n_watched // 4)[: n_watched // 4]
            self._most_growth = 1.2 * np.sum(common[likely] / precision[likely])
            self._most_squares = 1.2 * np.sum(weighted[likely] ** 2 / precision[likely])
            ceilings = self._ceilings(weighted, precision, common * self._most_growth)
            self._ceiling = np.partition(ceilings, -n_watched)[-n_watched]
            watched = ceilings > self._ceiling
            watched[scores.argmax()] = True
        self._rows = rows[watched]
        self._watched = _Watched(
            scaled[watched], weighted[watched], precision[watched], self._score
        )

    def _ceilings(self, weighted: Floats, precision: Floats, loss: Floats) -> Floats:
        """Return the highest score that each feature can reach while B_jj loses at most `loss`."""
        move = np.sqrt(loss * self._most_squares)
        least = np.maximum(precision - loss, 1.0)  # no conditional variance exceeds 1
        corners = [self._score(weighted + y, b) for y in (-move, move) for b in (least, precision)]
        return np.asarray(np.maximum.reduce(corners))
