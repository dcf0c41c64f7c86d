"""What the width of the adjusted z-scores says: of their null, or of widespread effects."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.tails import rough_t_to_z
from depmt.core.types import Floats
from depmt.inference.factors.directions import Directions

# An imbalance of the factors is beyond chance at this p-value.
ALIGNMENT_LEVEL = 0.01
# A centre is too wide for chance at this normal score.
_TOO_WIDE = 2.0
# Beyond that, the share of the imbalance that is taken for chance falls as this power of the width.
_TEMPERING = 6
# Where the noise has less than this share, chance moves a factor far more than effects are seen to.
_DOMINANT = 0.1


@dataclass(frozen=True)
class Spread:
    """The null's widths: 1 is typical, and their logs have the standard deviation `scatter`.

    `typical` is the unscaled variance of a complete feature's adjusted estimate at a width of 1.
    `trust` is how much a contrast's own centre counts against the typical one. The scatter rests on
    `df` residual degrees of freedom, so the logs are referred to t.
    """

    typical: float
    scatter: float
    trust: float
    df: int

    @property
    def _limit(self) -> float:
        """The largest log width that is put down to chance."""
        quantile = special.stdtrit(self.df, special.ndtr(_TOO_WIDE))
        return float(quantile * self.scatter / np.sqrt(self.trust))

    def lift(self, learnt: Directions, imbalance: Floats) -> float:
        """Return the width that the factors' imbalance gives by itself, if it is larger than usual.

        Subtracting it brings the loadings' errors in, which is no sign of widespread effects. But
        an imbalance counts only as far as chance could give it.
        """
        k, df = learnt.k, max(self.df - learnt.k, 1)
        size = float(imbalance[:k] ** 2 @ (1 - learnt.noise[:k]))
        size = min(size, float(special.fdtri(max(k, 1), df, 1 - ALIGNMENT_LEVEL)) * k / df)
        return float(np.sqrt(1 + max(size - k / df, 0) / self.typical))

    def excess(self, width: Floats | float) -> Floats:
        """Return the normal score of a centre's width among the null's."""
        t = np.log(width) * np.sqrt(self.trust) / self.scatter
        return rough_t_to_z(np.asarray(t), np.asarray(self.df))

    def scale(self, width: Floats | float) -> Floats:
        """Return the null's width. One that effects have widened says less and less of it."""
        own = self.trust * np.minimum(np.log(width), self._limit)
        return np.asarray(np.exp(own * np.exp(np.minimum(_TOO_WIDE - self.excess(width), 0))))

    def strength(self, width: float) -> float:
        """Return the share of a typical direction's imbalance that is taken for chance.

        A centre too wide for chance means that many features have true effects. Some of the
        imbalance is then signal, and subtracting all of it would invent changes.
        """
        return float(np.exp(-_TEMPERING * max(float(np.log(width)) - self._limit, 0)))

    def strengths(self, width: float, learnt: Directions, imbalance: Floats) -> Floats:
        """Return that share for each direction.

        The odds of signal are higher in a direction that is weaker than the last factor, since
        chance moves it less; and in one whose imbalance is larger than chance gives.
        """
        strength, noise = self.strength(width), learnt.noise
        size = imbalance**2 * (1 - noise) * self.df
        odds = (1 - strength) * noise / max(noise[learnt.k - 1], _DOMINANT) * (1 + size) / 2
        return np.asarray(strength / (strength + odds))
