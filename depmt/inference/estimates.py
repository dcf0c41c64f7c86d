"""Estimates with their standard errors, and the z-scores that test them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from depmt.core.tails import rough_z_to_t, t_to_z
from depmt.core.types import Floats
from depmt.model.linear import LinearModel

# The z-score at the ends of a 95% interval; and degrees of freedom that make t normal.
_EDGE, _NORMAL_DF = 1.959964, 1e9


@dataclass(frozen=True)
class Estimates:
    """Each feature's estimate, in the model's units. Its ratio to `error` follows t on `df`."""

    shift: Floats
    error: Floats
    df: Floats

    @cached_property
    def z(self) -> Floats:
        """The normal scores of the tests against zero."""
        return t_to_z(self.shift / self.error, self.df)

    @classmethod
    def of(cls, model: LinearModel) -> "Estimates":
        """Return a model's own estimates, whose tail probabilities it has already."""
        estimates = cls(model.coefficient, model.standard_error, model.moderated.df)
        if type(model) is LinearModel:  # a term's are those of its F
            vars(estimates)["z"] = model.z
        return estimates

    @classmethod
    def normal(cls, shift: Floats, error: Floats) -> "Estimates":
        """Return estimates whose ratio to their error is a z-score."""
        return cls(shift, error, np.full(len(shift), _NORMAL_DF))

    def widened(self, ratio: Floats | float) -> "Estimates":
        """Raise the errors, so that 95% intervals agree with z-scores divided by `ratio`."""
        factor = rough_z_to_t(_EDGE * ratio, self.df) / rough_z_to_t(_EDGE, self.df)
        return replace(self, error=self.error * factor)

    def scores(
        self,
        least: Floats | float,
        alternative: str,
        calibrated: Callable[[Floats], Floats] = np.asarray,
    ) -> Floats:
        """Return calibrated z-scores for effects beyond `least`, tested as limma's treat does."""
        if not np.any(least):
            return calibrated(self.z)

        def beyond(shift: Floats) -> Floats:
            return calibrated(t_to_z(shift / self.error, self.df))

        if alternative != "two-sided":
            return beyond(self.shift - (least if alternative == "greater" else -least))
        near, far = (beyond(np.abs(self.shift) + side * least) for side in (-1, 1))
        log_p = np.logaddexp(special.log_ndtr(-near), special.log_ndtr(-far))
        return np.asarray(np.copysign(special.ndtri_exp(log_p - np.log(2)), self.shift))
