"""An arm's contribution in the one-way layout, over the relabellings of it and the control."""

import math

import numpy as np

from depmt.core.types import Flags, Floats, Indices
from depmt.procedures.dbh import rank_sums
from depmt.procedures.dbh.decision import NUDGE, harmonic
from depmt.procedures.dbh.finite_sum import batches, integrand
from depmt.procedures.dbh.relabelling import all_choices, is_listed, sampled_choices


class RankedArms:
    """Sorted, complete groups, turned so that a one-sided test is for lower values.

    `p` and `z` hold each arm's test, `exact` says whether its p-value is, and `sampled` whether any
    contribution so far came from a sample of the relabellings.
    """

    def __init__(self, control: Floats, arms: list[Floats], two_sided: bool, seed: int) -> None:
        self._control, self._arms, self._two_sided, self._seed = control, arms, two_sided, seed
        self._n = np.array([len(arm) for arm in arms])
        ties = [np.unique(arm, return_counts=True)[1].astype(float) for arm in arms]
        self._squares, self._cubes = (np.array([np.sum(t**k) for t in ties]) for k in (2, 3))
        pools = (_Pool(control, arm, two_sided) for arm in arms)
        tests = np.array([(pool.p_values(pool.score), pool.z, pool.exact) for pool in pools])
        self.p, self.z, self.exact = tests[:, 0], tests[:, 1], tests[:, 2].astype(bool)
        self.sampled = False

    def contribution(
        self, own: int, q: float, baseline: float, limit: float
    ) -> tuple[float, float, float]:
        """Sum over the relabellings, each of which gives the other arms another control."""
        pool = _Pool(self._control, self._arms[own], self._two_sided)
        choices, chances, limit = self._relabellings(pool, own, limit)
        own_p = pool.p_values(pool.scores(choices))
        possible = own_p <= q * NUDGE
        choices, chances, own_p = choices[possible], chances[possible], own_p[possible]
        values, codes, sizes = np.unique(pool.values, return_inverse=True, return_counts=True)
        choices = codes[choices]
        if len(values) < len(codes):  # with ties, many relabellings give the same values
            choices, first, same = np.unique(
                choices, axis=0, return_index=True, return_inverse=True
            )
            chances, own_p = np.bincount(same.ravel(), chances).astype(float), own_p[first]
        below, through = (
            np.array([np.searchsorted(arm, values, side) for arm in self._arms], dtype=float).T
            for side in ("left", "right")
        )
        found, level = 0.0, max(q * NUDGE, baseline)
        for some in batches(np.arange(len(choices)), max(len(self._arms), len(codes))):
            cells = choices[some] + len(values) * np.arange(len(some))[:, None]
            counts = np.bincount(cells.ravel(), minlength=len(some) * len(values))
            counts = counts.reshape(len(some), -1)
            counts = sizes - counts if pool.chooses_arm else counts
            scores, p, is_floor = self._against(counts.astype(float), below, through)
            p[:, own], is_floor[:, own] = own_p[some], False
            if is_floor.any():  # count a null distribution only where it can matter
                is_floor &= (p <= level) & (integrand(p, own, q, baseline) > 0)[:, None]
                controls = np.repeat(np.tile(values, len(some)), counts.ravel())
                self._count_ties(p, is_floor, controls.reshape(len(some), -1), scores)
            found += float(chances[some] @ integrand(p, own, q, baseline))
        return found, found, limit

    def _relabellings(self, pool: "_Pool", own: int, limit: float) -> tuple[Indices, Floats, float]:
        """Return the choices of the smaller group's values, their chances, and the arm's limit."""
        if is_listed(len(pool.values), len(pool.observed)):
            choices = all_choices(len(pool.values), len(pool.observed))
            return choices, np.full(len(choices), 1 / len(choices)), limit
        self.sampled = True
        rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(own,)))
        sides = (-1, 1) if self._two_sided else (-1,) if pool.chooses_arm else (1,)
        choices, chances = sampled_choices(pool.ranks, pool.observed, sides, rng)
        if pool.exact:
            # The limit moves by the sample's error on a bound of BY's integrand. Its mean is then
            # still alpha / m (Remark 2.1), and BY's discoveries pass whatever was drawn.
            null = pool.null[0]
            drawn = chances @ self._worst_case(pool.p_values(pool.scores(choices)), limit)
            expected = null @ self._worst_case(pool.p_values(np.arange(len(null))), limit)
            limit += float(drawn - expected)
        return choices, chances, limit

    def _worst_case(self, p: Floats, limit: float) -> Floats:
        """Return 1 over the fewest rejections with which BY can reject each p-value, or 0."""
        fewest = np.maximum(np.ceil(p * harmonic(len(self._arms)) / limit), 1)
        return np.where(fewest <= len(self._arms), 1 / fewest, 0)

    def _against(
        self, counts: Floats, below: Floats, through: Floats
    ) -> tuple[Indices, Floats, Flags]:
        """Test all arms against controls that have these `counts` of each value, one in a row.

        An arm has `below` values under each, and `through` up to it. Return the scores and
        p-values; and where ties make a p-value only a floor, as its distribution is yet to count.
        """
        n, n_control, equal = self._n, len(self._control), through - below
        scores = (counts @ (2 * n - below - through)).astype(np.intp)
        squares = (counts**2).sum(axis=1, keepdims=True) + 2 * counts @ equal + self._squares
        tied_pairs = (squares - n - n_control).astype(np.intp) // 2
        exact = rank_sums.is_exact(n, n_control, tied_pairs > 0)
        p = np.ones(scores.shape)
        if not exact.all():
            cubes = (counts**3).sum(axis=1, keepdims=True) + self._cubes
            cubes += 3 * (counts**2 @ equal + counts @ equal**2)
            p = rank_sums.normal_p(scores, n, n_control, cubes, self._two_sided)
        lower = np.minimum(scores, 2 * n * n_control - scores) if self._two_sided else scores
        lower = lower - tied_pairs  # however ties are broken, each pair moves the score by 1
        for size in np.unique(n[exact.any(axis=0)]).tolist():
            cells = exact & (n == size)
            p[cells] = rank_sums.untied_p(lower[cells], size, n_control, self._two_sided)
        return scores, p, exact & (tied_pairs > 0)

    def _count_ties(self, p: Floats, wanted: Flags, controls: Floats, scores: Indices) -> None:
        for at in np.flatnonzero(wanted.any(axis=0)).tolist():
            rows, arm = wanted[:, at], self._arms[at]
            total = float(math.comb(len(arm) + len(self._control), len(arm)))
            p[rows, at] = rank_sums.tied_p(
                controls[rows], arm, scores[rows, at], total, self._two_sided
            )


class _Pool:
    """An arm's and the control's values together. A relabelling chooses the smaller group's."""

    def __init__(self, control: Floats, arm: Floats, two_sided: bool) -> None:
        self._n, self._n_control, self._two_sided = len(arm), len(control), two_sided
        values = np.concatenate([arm, control])
        order = np.argsort(values)
        self.values, self.chooses_arm = values[order], len(arm) <= len(control)
        self.ranks = rank_sums.doubled_ranks(self.values)
        self.observed = np.flatnonzero((order < len(arm)) == self.chooses_arm)
        self.score = self.scores(self.observed)
        ties = np.unique(self.ranks, return_counts=True)[1].astype(float)
        self._cubes = float(np.sum(ties**3))
        excess = self.score - 1.0 * len(arm) * len(control)
        self.z = rank_sums.z_scores(excess, len(arm), len(control), self._cubes)
        self.exact = bool(rank_sums.is_exact(len(arm), len(control), len(ties) < len(values)))
        if self.exact:
            self.null = rank_sums.null_chances(self.ranks, len(arm))

    def scores(self, choices: Indices) -> Indices:
        sums = self.ranks[choices].sum(axis=-1)
        sums = sums if self.chooses_arm else self.ranks.sum() - sums
        return np.asarray(sums - self._n * (self._n + 1))

    def p_values(self, scores: Indices) -> Floats:
        if not self.exact:
            return rank_sums.normal_p(
                scores, self._n, self._n_control, self._cubes, self._two_sided
            )
        _, below, above = self.null
        high = self._two_sided & (scores > self._n * self._n_control)
        tail = np.where(high, above[scores], below[scores])
        return np.asarray(np.minimum((1 + self._two_sided) * tail, 1))
