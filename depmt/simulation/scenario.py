"""What a scenario is, and the experiment on statistics of known correlation that most share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np

from depmt.core.tails import z_p_value
from depmt.core.types import Flags, Floats
from depmt.correlation.base import Correlation
from depmt.procedures.adjustment import adjust
from depmt.procedures.bsd import decide_bsd
from depmt.procedures.mrd import decide_mrd

MARGINAL = ("bh", "by", "storey", "gbs")


class Experiment(Protocol):
    """One draw of a scenario."""

    @property
    def changed(self) -> Flags:
        """The truth."""

    def reject(self, method: str, alpha: float) -> Flags:
        """Return the discoveries of one of the scenario's methods."""


Draw: TypeAlias = Callable[[np.random.Generator], Experiment]


@dataclass(frozen=True)
class Scenario:
    """`prepare` takes a generator and the `parameters`, and fixes what all replicates share.

    `methods` are the paper's, and run by default. `others` can be asked for.
    """

    description: str
    prepare: Callable[..., Draw]
    parameters: dict[str, Any]
    alpha: float
    methods: tuple[str, ...]
    others: tuple[str, ...] = ()


@dataclass(frozen=True)
class KnownExperiment:
    """Statistics and their true correlation. `options` holds each method's own."""

    z: Floats
    changed: Flags
    correlation: Correlation
    options: dict[str, dict[str, Any]] = field(default_factory=dict)

    def reject(self, method: str, alpha: float) -> Flags:
        if method in MARGINAL:
            return adjust(z_p_value(self.z, "two-sided"), method) <= alpha
        options = self.options.get(method, {})
        if method.startswith("bsd"):
            return decide_bsd(self.z, self.correlation, "two-sided", **options).rejected
        constants = options.get("constants", method.removeprefix("mrd-"))
        return decide_mrd(self.z, self.correlation, alpha, "two-sided", constants).rejected


def full_matrix(correlation: Correlation) -> Floats:
    """Return every entry of a correlation, which is small in all the papers' scenarios."""
    return np.array([correlation.row(feature) for feature in range(correlation.size)])


def unit_diagonal(covariance: Floats) -> Floats:
    """Return the correlation of a covariance."""
    scale = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / scale / scale[:, None])
