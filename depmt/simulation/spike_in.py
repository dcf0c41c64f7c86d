"""Experiments made from real data, in which the truth is known.

A null experiment relabels real samples at random, so its correlation, tails and missing values
are real. A signal then shifts known features.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmt.core.errors import InputError
from depmt.core.tails import evidence
from depmt.core.types import Flags, Floats, Indices

# Random and module signals shift a feature by this many standard errors.
SHIFT = 3.0


@dataclass(frozen=True)
class Pool:
    """Real features x samples with no group difference, or centred paired differences."""

    values: Floats
    paired: bool

    @cached_property
    def spread(self) -> Floats:
        """Each feature's standard deviation over the whole pool."""
        return np.asarray(np.nanstd(self.values, axis=1, ddof=1))

    @cached_property
    def _unit_rows(self) -> Floats:
        centred = np.nan_to_num(self.values - np.nanmean(self.values, axis=1, keepdims=True))
        return np.asarray(
            centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
        )

    def standard_error(self, contrast: Floats) -> Floats:
        """Return the standard error that each feature's effect would have with no missing value."""
        centred = contrast if self.paired else contrast - contrast.mean()
        return np.asarray(self.spread / np.linalg.norm(centred))

    def null_experiment(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw n samples in random order, or n differences with random signs."""
        columns, signs = self.draw(n, rng)
        return self.values[:, columns] * signs

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
        """Return the columns of a null experiment, and their signs."""
        columns = rng.choice(self.values.shape[1], n, replace=False)
        return columns, rng.choice([-1.0, 1.0], n) if self.paired else np.ones(n)

    def module_signal(self, share: float, size: int, rng: np.random.Generator) -> Floats:
        """Shift co-regulated modules, in standard errors, each as a whole up or down.

        A module is a random feature and those most correlated with it, `size` in all.
        """
        signal = np.zeros(len(self.values))
        for _ in range(max(1, round(share * len(signal) / size))):
            if signal.all():
                break
            centre = rng.choice(np.flatnonzero(signal == 0))
            correlation = np.where(signal == 0, self._unit_rows @ self._unit_rows[centre], -np.inf)
            signal[np.argpartition(-correlation, size)[:size]] = rng.choice([-SHIFT, SHIFT])
        return signal


@dataclass(frozen=True)
class Signal:
    """A kind of signal, in a share of the features."""

    name: str
    kind: str
    share: float

    @classmethod
    def parse(cls, name: object) -> "Signal":
        """Read "none", or a kind and a percentage such as "random-10"."""
        found = re.fullmatch(
            r"none|(random|up|module|block|real|confounded)-(\d\d?(?:\.\d+)?)", str(name)
        )
        if found is None:
            raise InputError(
                f"Unknown signal: {name!r}. Use none, or random, up, module, real or confounded "
                "with a percentage below 100, such as random-10."
            )
        return cls(found[0], found[1] or "none", float(found[2] or 0) / 100)

    def effects(
        self,
        pool: Pool,
        contrast: Floats,
        rng: np.random.Generator,
        *,
        real: tuple[Floats, Floats],
        blocks: Indices | None = None,
        null_mean: float = 0.0,
    ) -> Floats:
        """Return each feature's multiple of the contrast. `real` holds a study's effects and t."""
        if self.kind == "real":
            return strongest_effects(*real, self.share)
        if self.kind == "module":
            shift = pool.module_signal(self.share, max(2, len(pool.values) // 100), rng)
        elif self.kind == "block" and blocks is not None:
            shift = block_signal(blocks, self.share, rng)
        else:
            shift = random_signal(len(pool.values), self.share, rng)
        shift = np.abs(shift) if self.kind == "up" else shift
        return np.where(shift == 0, null_mean, shift) * pool.standard_error(contrast)


def changed_by(effect: Floats, alternative: str, least: Floats | float = 0) -> Flags:
    """Flag the features for which the alternative, an effect beyond `least`, is true."""
    return evidence(effect, alternative) > least


def random_signal(n_features: int, share: float, rng: np.random.Generator) -> Floats:
    """Shift a random share of the features, in standard errors, each up or down at random."""
    signal = np.zeros(n_features)
    chosen = rng.choice(n_features, round(share * n_features), replace=False)
    signal[chosen] = rng.choice([-SHIFT, SHIFT], len(chosen))
    return signal


def block_signal(blocks: Indices, share: float, rng: np.random.Generator) -> Floats:
    """Shift random whole blocks, in standard errors, until they hold the share of the features."""
    sizes = np.bincount(blocks)
    order = rng.permutation(len(sizes))
    chosen = order[np.cumsum(sizes[order]) - sizes[order] < share * len(blocks)]
    by_block = np.zeros(len(sizes))
    by_block[chosen] = rng.choice([-SHIFT, SHIFT], len(chosen))
    return by_block[blocks]


def strongest_effects(effect: Floats, t: Floats, share: float) -> Floats:
    """Keep the share of a real contrast's effects with the largest |t|, and zero the rest."""
    strongest = np.argsort(-np.nan_to_num(np.abs(t)), kind="stable")[: round(share * len(t))]
    signal = np.zeros(len(t))
    signal[strongest] = effect[strongest]
    return signal
