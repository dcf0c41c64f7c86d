"""What a procedure decides."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depmt.core.arrays import spread
from depmt.core.types import Flags, Floats

# These go with `adjusted_effect`. They come last in a table, before its annotations.
OF_ADJUSTED_EFFECT = tuple(
    f"adjusted_{name}" for name in ("standard_error", "ci_low", "ci_high", "p_value")
)


@dataclass(frozen=True)
class Decision:
    """A procedure's answer for the tested features alone.

    `correction` holds loadings and scores, if factors were adjusted for: their product is what that
    takes from each working value, in the model's units.
    """

    method: str
    guarantee: str
    statistic: Floats
    q_value: Floats
    rejected: Flags
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    correction: tuple[Floats, Floats] | None = None

    def explained(
        self,
        reason: str | None = None,
        notes: tuple[str, ...] = (),
        details: dict[str, Any] | None = None,
    ) -> "Decision":
        """Add why the method ran, notes that go first, and details."""
        more = (details or {}) | ({} if reason is None else {"reason": reason})
        return replace(self, notes=notes + self.notes, details=self.details | more)

    def among(self, judged: Flags) -> "Decision":
        """Extend the decision on the flagged features to others, which show no sign of a change."""

        def filled(values: Floats, rest: float) -> Floats:
            full = np.full((len(judged), *values.shape[1:]), rest)
            full[judged] = values
            return full

        return replace(
            self,
            statistic=filled(self.statistic, 0.0),
            q_value=filled(self.q_value, np.nan if np.isnan(self.q_value).all() else 1.0),
            rejected=spread(self.rejected, judged),
            columns={name: spread(column, judged) for name, column in self.columns.items()},
            correction=self.correction and (filled(self.correction[0], 0.0), self.correction[1]),
        )
