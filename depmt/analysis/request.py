"""What `discover` hands to a method."""

from dataclasses import dataclass

from depmt._types import Floats
from depmt.correlation.base import Correlation
from depmt.model.fit import Fit


@dataclass(frozen=True)
class Request:
    """A fit and the checked options. `p_value` and `correlation` cover the tested features."""

    fit: Fit
    p_value: Floats
    alpha: float
    alternative: str
    correlation: Correlation | None
    seed: int
