"""Estimates with their standard errors, and the z-scores that test them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from depmt.core.tails import t_to_z
from depmt.core.types import Floats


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
