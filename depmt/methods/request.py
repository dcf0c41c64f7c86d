"""What `discover` hands to a method."""

from dataclasses import dataclass
from functools import cached_property

from depmt.core.errors import InputError
from depmt.core.types import Floats
from depmt.correlation.base import Correlation
from depmt.inference.term_tests import TermVariances
from depmt.inference.unequal import Variances
from depmt.inference.weights import Weighting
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
    weighting: Weighting | None = None
    brief: bool = False  # only the discoveries are wanted, and no sensitivity analysis

    @cached_property
    def variances(self) -> Variances:
        """The groups' variances, which the methods that use the residuals allow for."""
        return (TermVariances if self.fit.of_term else Variances)(self.fit)

    @property
    def known(self) -> bool:
        """Whether a correlation was given that was not estimated."""
        return self.correlation is not None and not self.correlation.estimated

    def weights_for(self, p: Floats) -> Floats | None:
        """Return the tested features' weights, if any. Estimated ones are estimated from `p`."""
        return None if self.weighting is None else self.weighting.weights(p)


def weight_column(weights: Floats | None) -> dict[str, Floats]:
    """Return the column that a weighted decision adds."""
    return {} if weights is None else {"weight": weights}


def refuse_k(k: object) -> None:
    """Refuse a number of factors where none is estimated."""
    if k is not None:
        raise InputError(
            "k is for factors that are estimated. Give k or a correlation or blocks, not both."
        )
