"""The active set of a factor model, which updates only the features that can come next.

Removing a feature moves every other residual, but only a little. So a short list is watched, with
a bound on the scores of all the rest, and everything is computed afresh when the bound runs out.
A list that is still long watches a shorter one in turn, which keeps the time nearly linear. The
order of removal is that of rescanning every feature.
"""

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.correlation.base import ActiveSet, DowndatedActiveSet, Score

_LEAST_WATCHED = 1000
# One feature in so many is watched.
_THINNING = 8


def woodbury(loadings: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
    """Return A and M such that the inverse of LL' + D is D^-1 - AMA'."""
    scaled = loadings / diagonal[:, None]
    return scaled, np.asarray(np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ scaled))


class _Watched(DowndatedActiveSet):
    """Downdates the k x k core of Woodbury's identity, which starts as `core`.

    The last removal added the outer product of `direction` to it.
    """

    direction: Floats

    def __init__(
        self, scaled: Floats, core: Floats, weighted: Floats, precision: Floats, score: Score
    ) -> None:
        super().__init__(weighted, precision, score)
        self._scaled, self._core = scaled, core

    def _downdate(self, feature: int, root: float) -> Floats:
        self.direction = self._core @ self._scaled[feature] / root
        self._core += self.direction[:, None] * self.direction
        return np.asarray(self._scaled @ -self.direction)


class FactorActiveSet(ActiveSet):
    """Conditional residuals under the correlation LL' + D.

    `others` holds what further features, which stay active, add to L'D^-1 L and to L'D^-1 x.

    Take A in coordinates in which the core was the identity at the last refresh. Since then, any
    feature j has lost at most |A_j|^2 `_growth` of its B_jj, and its y_j has moved by at most
    |A_j| |`_shift`|. While those stay within their limits, no feature outside `_rows` can score
    above `_ceiling`.
    """

    top_score: float
    direction: Floats
    _watched: "_Watched | FactorActiveSet"
    _rows: Indices
    _ceiling: float
    _most_growth: float
    _most_shift: float

    def __init__(
        self,
        loadings: Floats,
        unique: Floats,
        x: Floats,
        score: Score,
        others: tuple[Floats, Floats] | None = None,
    ) -> None:
        k = loadings.shape[1]
        self._loadings, self._unique, self._x, self._score = loadings, unique, x, score
        self._others = others or (np.zeros((k, k)), np.zeros(k))
        self._weighted, self._precision = np.empty(len(x)), np.empty(len(x))
        self.active = np.ones(len(x), dtype=bool)
        self._refresh(len(x))

    def conditionals(self) -> tuple[Floats, Floats]:
        if self._stages and self.active.any():
            self._refresh(len(self.active))
        return self._weighted.copy(), self._precision.copy()

    def strongest(self) -> tuple[int, float, float]:
        if self._stages == len(self._rows):
            self._refresh(2 * self._stages)
        at, weighted, precision = self._watched.strongest()
        self.top_score = self._watched.top_score
        if self._stages and not (
            self.top_score >= self._ceiling
            and self._growth <= self._most_growth
            and self._shift @ self._shift <= self._most_shift**2
        ):
            self._refresh(2 * self._stages)
            return self.strongest()
        self._top = top = int(self._rows[at])
        self._weighted[top], self._precision[top] = weighted, precision
        self._residual = weighted / precision**0.5
        return top, weighted, precision

    def remove_strongest(self) -> None:
        self._watched.remove_strongest()
        self.active[self._top] = False
        self.direction = self._watched.direction
        moved = self.direction @ self._root
        self._growth += moved @ moved
        self._shift += moved * self._residual
        self._stages += 1

    def _refresh(self, expected: int) -> None:
        """Compute every active feature's y_j and B_jj, and choose those to watch."""
        rows = np.flatnonzero(self.active)
        x, unique, loadings = self._x[rows], self._unique[rows], self._loadings.take(rows, axis=0)
        scaled = loadings / unique[:, None]
        information = np.eye(scaled.shape[1]) + self._others[0] + loadings.T @ scaled
        self._root = np.linalg.cholesky(information)
        inverse = np.linalg.inv(self._root).T
        a = scaled @ inverse
        common = np.einsum("mk,mk->m", a, a)
        weighted = x / unique - a @ (self._others[1] @ inverse + x @ a)
        precision = 1 / unique - common
        self._weighted[rows], self._precision[rows] = weighted, precision

        self._stages, self._growth, self._shift = 0, 0.0, np.zeros(len(inverse))
        watched = self._chosen(a, common, weighted, precision, expected)
        self._rows = rows[watched]
        if len(self._rows) <= 2 * _LEAST_WATCHED:
            parts = scaled[watched], inverse @ inverse.T, weighted[watched], precision[watched]
            self._watched = _Watched(*parts, self._score)
            return
        scaled[watched] = 0
        others = self._others[0] + loadings.T @ scaled, self._others[1] + x @ scaled
        self._watched = FactorActiveSet(
            loadings[watched], unique[watched], x[watched], self._score, others
        )

    def _chosen(
        self, a: Floats, common: Floats, weighted: Floats, precision: Floats, expected: int
    ) -> Indices:
        """Set the limits to a little more than the `expected` stages need, and return the list."""
        n_watched = max(_LEAST_WATCHED, len(a) // _THINNING)
        if len(a) <= 2 * n_watched:
            self._most_growth, self._most_shift, self._ceiling = np.inf, np.inf, -np.inf
            return np.arange(len(a))
        scores, count = self._score(weighted, precision), min(expected, n_watched * 3 // 4)
        likely = np.argpartition(-scores, count)[:count]
        steps = weighted[likely] / precision[likely]
        self._most_growth = 1.2 * np.sum(common[likely] / precision[likely])
        # The shift follows its drift, and strays from that as a random walk does.
        drift, stray = np.linalg.norm(steps @ a[likely]), np.sqrt(steps**2 @ common[likely])
        self._most_shift = float(drift + stray)

        move = np.sqrt(common) * self._most_shift
        # No conditional variance exceeds 1.
        least = np.maximum(precision - common * self._most_growth, 1.0)
        corners = [self._score(weighted + y, b) for y in (-move, move) for b in (least, precision)]
        ceilings = np.maximum(np.maximum(*corners[:2]), np.maximum(*corners[2:]))
        self._ceiling = np.partition(ceilings, -n_watched)[-n_watched]
        watched = ceilings > self._ceiling
        watched[scores.argmax()] = True
        return np.flatnonzero(watched)
