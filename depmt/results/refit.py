"""What it takes to repeat a fit's tests with the samples rearranged, as plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from depmt.core.stored import Stored
from depmt.core.types import Floats, Indices

_POSITIONS = ("first", "second", "alone", "sides")


@dataclass(frozen=True, eq=False, repr=False)
class Refit(Stored):
    """It shares its large arrays with the fit, and goes with the values that were tested.

    Attributes
    ----------
    columns, first, second, alone : as in a Design.
    t, variance, df, margin : for each input feature, NaN if it is not tested: the statistic against
        zero, its variance and that variance's degrees of freedom, and `min_effect` in standard
        errors.
    sides : a number for each working sample's group, if the groups vary too unlike to be shuffled.
    weights : features x samples, or None.
    by_subject : features x subjects, which stand in for the values if there are subjects; or None.
    """

    columns: Floats
    first: Indices
    second: Indices
    alone: Indices
    t: Floats
    variance: Floats
    df: Floats
    margin: Floats
    sides: Indices | None = None
    weights: Floats | None = None
    by_subject: Floats | None = None

    @classmethod
    def of_parts(cls, parts: dict[str, Any]) -> "Refit":
        """Take the fields as they come back from R."""
        arrays: dict[str, Any] = {
            name: np.atleast_1d(np.asarray(part, np.intp if name in _POSITIONS else float))
            for name, part in parts.items()
            if part is not None
        }
        return cls(**arrays)
