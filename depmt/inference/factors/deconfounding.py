"""Changes beyond what the hidden factors explain, however those go with the groups.

All of the factors' association is subtracted. A large one leaves a remainder in every feature, as
their loadings have errors and weak factors are missed. So the z-scores are referred to their own
spread, which takes most features to be unchanged; or to that of controls, which are known to be.
"""

from dataclasses import replace

import numpy as np

from depmt.core.types import Flags
from depmt.inference.adjusted import Adjusted
from depmt.inference.estimates import Estimates
from depmt.inference.factors.analysis import FactorAnalysis

# A direction beyond the factors is used if there are this many controls for each.
_CONTROLS_PER_DIRECTION = 8
# The remainder differs between features, so it widens the tails by this power more than the centre.
_UNEVENNESS = 0.1


def deconfound(run: FactorAnalysis, controls: Flags | None = None) -> Adjusted:
    """Return the statistics to step down on. `controls` flags tested features."""
    k = run.factors.k
    if controls is None:
        width = run.association.sd
        scale = max(width, run.null.scale(width))
        found = run.estimates(run.association.last, scale * max(scale, 1) ** _UNEVENNESS)
    else:
        most = max(k, int(controls.sum()) // _CONTROLS_PER_DIRECTION)
        run = replace(run, k=most) if most < run.factors.directions.shape[1] else run
        found, width = _given_controls(run, controls)
    shape = run.null.shape
    z = found.scores(run.fit.min_effect, run.alternative, shape.apply)
    details = {"factors": k, "excess_width": width, "calibration": shape.details}
    widened = found.widened(shape.ratios[0])
    return Adjusted(found.shift, z, details, (), run.correction(found.shift), widened)


def _given_controls(run: FactorAnalysis, controls: Flags) -> tuple[Estimates, float]:
    """Fit the association to the controls by least squares, and return their spread too.

    Both rest on few features. So the fit's error is added, and the tests lose degrees of freedom.
    """
    factors = run.factors
    association = np.zeros(factors.directions.shape[1])
    for _ in range(2):
        error = np.sqrt(run.moderated.variance * run.unscaled_variance(association))
        scaled = factors.loadings / error[:, None]
        inverse = np.linalg.pinv(scaled[controls].T @ scaled[controls], hermitian=True)
        association = inverse @ ((factors.coefficient / error)[controls] @ scaled[controls])
    spare, width = int(controls.sum()) - len(association), 1.0
    for _ in range(4):
        z = run.estimates(association, width).z[controls]
        width *= float(np.sqrt(np.sum(np.minimum(z**2, 25)) / spare)) or 1.0
    found, leverage = run.estimates(association, width), np.sum(scaled @ inverse * scaled, axis=1)
    error = found.error * np.sqrt(1 + leverage * ~controls)
    return replace(found, error=error, df=1 / (1 / found.df + 1 / spare)), width
