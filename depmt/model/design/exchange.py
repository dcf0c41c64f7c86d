"""The two sides of a contrast, and which of their samples could change places under the null."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.types import Flags, Indices
from depmt.model.design.matrix import Design

_DIGITS = 7
_REST = "the rest"


@dataclass(frozen=True)
class Side:
    """The samples of one side, and a name for it."""

    name: str
    samples: Flags


@dataclass(frozen=True)
class Exchange:
    """Independent `units`, each some samples; and `strata`, each the units of its two sides.

    Under the null hypothesis, a stratum's units are exchangeable.
    """

    units: list[Indices]
    strata: list[tuple[Indices, Indices]]

    @property
    def used(self) -> list[Indices]:
        """The units that are in a stratum."""
        return [self.units[at] for stratum in self.strata for at in np.concatenate(stratum)]


def sides_of(design: Design, n_samples: int) -> tuple[Side, Side] | None:
    """Return the groups that a contrast adds and those that it subtracts, if one side is one."""
    if (groups := design.groups) is None:
        return None
    weights = design.by_sample(design.columns[:, -1:], n_samples)[:, 0] @ groups.membership
    weights, levels = weights.round(_DIGITS), np.array(groups.levels)
    tested, reference = levels[weights > 0], levels[weights < 0]
    if design.pooled:
        tested = levels[[weights.argmax()]]
        reference = levels[levels != tested[0]]
    if min(len(tested), len(reference)) != 1:
        return None
    return (
        Side(", ".join(tested), np.isin(groups.labels, tested)),
        Side(_REST if design.pooled else ", ".join(reference), np.isin(groups.labels, reference)),
    )


def exchange_of(design: Design, n_samples: int) -> Exchange:
    """Samples are alike if the model without the contrast gives them the same mean.

    That keeps apart the pairs, the levels of covariates and the groups that are not compared. A
    subject with samples on both sides is a stratum too. One with samples on one side is a unit,
    and is set against the subjects that have as many samples of each kind.
    """
    nuisance = design.columns[:, : -1 - design.pooled]
    pair = np.full(n_samples, -1)
    pair[design.first] = pair[design.second] = np.arange(len(design.first))
    rows = np.column_stack([pair, design.by_sample(nuisance, n_samples)])
    kinds = _numbered(rows)
    own = design.by_sample(design.columns[:, -1:], n_samples)[:, 0]
    low, high = (pd.Series(own).groupby(kinds).transform(end).to_numpy() for end in ("min", "max"))
    at_low, at_high = own - low < 10.0**-_DIGITS, high - own < 10.0**-_DIGITS
    # A kind with one weight says nothing of the contrast, and one with three has no two sides.
    usable = ~np.isin(kinds, kinds[at_low == at_high])
    subjects = np.arange(n_samples) if design.subjects is None else design.subjects.codes

    units: list[Indices] = []
    strata: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for subject in np.unique(subjects[usable]):
        samples = np.flatnonzero(usable & (subjects == subject))
        crosses = at_low[samples].any() and at_high[samples].any()
        for unit in samples[:, None] if crosses else [samples]:
            stratum = (subject if crosses else None, *sorted(kinds[unit]))
            strata[stratum][int(at_low[unit[0]])].append(len(units))
            units.append(unit)
    both = [(np.array(one), np.array(other)) for one, other in strata.values() if one and other]
    return Exchange(units, both)


def _numbered(rows: np.ndarray) -> Indices:
    """Give a number to each row, and the same to those that differ by rounding error alone."""
    kinds = np.full(len(rows), -1)
    while len(left := np.flatnonzero(kinds < 0)):
        same = np.abs(rows[left] - rows[left[0]]).max(axis=1) < 10.0**-_DIGITS
        kinds[left[same]] = left[0]
    return kinds
