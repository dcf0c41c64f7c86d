"""What a procedure decides."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depmt.core.types import Flags, Floats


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
