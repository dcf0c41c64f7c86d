"""The base of the results that keep their warnings in `details`."""

from typing import Any

from depmt.core.stored import Stored
from depmt.results.summary import warnings_in


class Warned(Stored):
    """A stored result with warnings."""

    details: dict[str, Any]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes of something that probably makes the result wrong."""
        return warnings_in(self.details)
