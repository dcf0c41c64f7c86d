"""What `discover` hands to a method."""

from dataclasses import dataclass
from functools import cached_property

from depmt.core.errors import InputError
from depmt.core.types import Floats
from depmt.correlation.base import Correlation
from depmt.learning.unequal import Variances
from depmt.model.fit import Fitted

TAKEN_AS_KNOWN = "on the correlation given, which is taken as known."


@dataclass(frozen=True)
class Request:
    """A fit and the checked options. `p_value` and `correlation` cover the tested features."""

    fit: Fitted
    p_value: Floats
    alpha: float
    alternative: str
    correlation: Correlation | None
    seed: int

    @cached_property
    def variances(self) -> Variances:
        """The groups' variances, which the methods that learn from the residuals allow for."""
        return Variances(self.fit)

    @property
    def known(self) -> bool:
        """Whether a correlation was given that was not estimated."""
        return self.correlation is not None and not self.correlation.estimated


def refuse_k(k: object) -> None:
    """Refuse a number of factors where none is learnt."""
    if k is not None:
        raise InputError(
            "k is for factors that are learnt. Give k or a correlation or blocks, not both."
        )
