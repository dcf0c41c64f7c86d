"""The rearrangements of a design's samples under which an unchanged feature looks the same."""

from dataclasses import dataclass

import numpy as np

from depmt.core.types import Flags, Floats, Indices
from depmt.inference.resampling import has_intercept

# Samples are shuffled only within their strata if those hold this share of the contrast.
_WITHIN_STRATA = 0.8
# So many times the wanted number are drawn, which finds nearly all where there are few.
_SURPLUS = 4
_DIGITS = 9


@dataclass(frozen=True)
class Arrangements:
    """Samples may change places within a stratum, and those that are `signed` may change sign.

    The other fields follow `order`, an order of the samples that the data alone fix, so that
    rearranging a table does not change the result.
    """

    contrast: Floats
    strata: Indices
    signed: Flags
    order: Indices

    @classmethod
    def of(cls, columns: Floats, order: Indices) -> "Arrangements":
        """Find the strata: samples that the model under the null hypothesis cannot tell apart."""
        nuisance, contrast = columns[order, :-1], columns[order, -1]
        strata = _first_alike(nuisance)
        # With no mean to estimate, as for paired differences, either sign is as likely.
        signed = np.linalg.norm(nuisance, axis=1) < 10.0**-_DIGITS
        strata[signed] = np.flatnonzero(signed)
        fixed = np.where(signed, 0, _means(contrast, strata))
        if fixed @ fixed <= 1 - _WITHIN_STRATA:
            return cls(contrast, strata, signed, order)
        # As with a continuous covariate: move the part of the contrast that the rest leaves.
        n = len(contrast)
        if has_intercept(columns):
            return cls(contrast, np.zeros(n, np.intp), np.zeros(n, bool), order)
        return cls(contrast, np.arange(n), np.ones(n, bool), order)

    def contrasts(self, count: int, rng: np.random.Generator) -> Floats:
        """Return up to `count` different rearranged contrasts as rows, the real one first."""
        keys = rng.random((_SURPLUS * count, len(self.contrast)))
        drawn = np.empty(keys.shape)
        drawn[:, np.argsort(self.strata, kind="stable")] = self.contrast[
            np.argsort(keys + self.strata, axis=1)
        ]
        drawn[:, self.signed] *= rng.choice([-1.0, 1.0], (len(drawn), self.signed.sum()))
        drawn[0] = self.contrast
        return self._in_place(drawn[_distinct(drawn)[:count]])

    def resamples(self, sides: Indices, count: int, rng: np.random.Generator) -> Floats:
        """Return how often each sample is drawn within its side. The first row is left at zero."""
        sides, drawn = sides[self.order], np.zeros((count, len(sides)))
        for side in dict.fromkeys(sides.tolist()):
            size = int(np.sum(sides == side))
            drawn[1:, sides == side] = rng.multinomial(size, np.full(size, 1 / size), count - 1)
        return self._in_place(drawn)

    def _in_place(self, rows: Floats) -> Floats:
        return rows[:, np.argsort(self.order)]


def _first_alike(rows: Floats) -> Indices:
    """Return for each row the position of the first that equals it."""
    squares = np.sum(rows**2, axis=1)
    return np.asarray(np.argmax(squares[:, None] + squares - 2 * rows @ rows.T < 1e-12, axis=1))


def _means(values: Floats, strata: Indices) -> Floats:
    return np.asarray(np.bincount(strata, values)[strata] / np.bincount(strata)[strata])


def _distinct(rows: Floats) -> Indices:
    """Return the positions of the rows that repeat no earlier one, or its negative."""
    probe = np.random.default_rng(0).normal(size=rows.shape[1])
    return np.sort(np.unique(np.abs(rows @ probe).round(_DIGITS), return_index=True)[1])
