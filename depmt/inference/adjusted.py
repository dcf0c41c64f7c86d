"""Calibrated residuals under an estimated correlation.

Each residual is conditioned on the features that seem unchanged, so no removal moves it any more.
"""

from dataclasses import dataclass
from typing import Any

from depmt.core.types import Floats
from depmt.inference.estimates import Estimates


@dataclass(frozen=True)
class Adjusted:
    """`shift` is each coefficient less what others predict, and `z` its calibrated score.

    `correction` is as in a Decision. `estimates` gives the shift the errors that go with `z`.
    """

    shift: Floats
    z: Floats
    details: dict[str, Any]
    notes: tuple[str, ...] = ()
    correction: tuple[Floats, Floats] | None = None
    estimates: Estimates | None = None
