"""Changes beyond what the hidden factors explain, however those go with the groups.

All of the factors' imbalance is subtracted. A large one leaves a remainder in every feature, as
their loadings have errors and weak factors are missed. So the z-scores are referred to their own
spread, which takes most features to be unchanged; or to that of controls, which are known to be.
"""

from dataclasses import replace

import numpy as np

from depmt.core.types import Flags, Floats
from depmt.correlation.principal import DF_PER_FACTOR
from depmt.learning.adjusted import Adjusted
from depmt.learning.calibration import central_width
from depmt.learning.estimates import Estimates
from depmt.learning.factors import LearntFactors
from depmt.learning.studentised import fit_imbalance


def factor_count(run: LearntFactors) -> int:
    """Take twice the usual factors, unless k was given: a batch moves the weak ones too."""
    model = run.fit.model
    most = min(model.design_df, len(model.residuals)) // DF_PER_FACTOR
    return max(min(2 * run.factors.k, most), run.factors.k) if run.k is None else run.k


def deconfound(usual: LearntFactors, controls: Flags | None = None) -> Adjusted:
    """Return the statistics to step down on. `controls` flags tested features.

    The usual analysis's calibration serves for the null's shape, as the spread is measured anew.
    """
    calibration, count = usual.calibration, factor_count(usual)
    run = usual if count == usual.factors.k else replace(usual, k=count)
    if controls is None:
        imbalance, found = run.imbalances[1], run.full
        width = central_width(found.z)
    else:
        imbalance = fit_imbalance(run.factors, controls)[1]
        found, width = _given_controls(run, imbalance, controls)
    excess = width / calibration.central_width

    def calibrated(z: Floats) -> Floats:
        return np.asarray(calibration.apply(z / max(excess, 1.0)))

    z = found.scores(run.fit.min_effect, run.alternative, calibrated)
    details = {"factors": run.factors.k, "excess_width": excess, "calibration": calibration.details}
    return Adjusted(found.shift, z, details, (), run.correction(imbalance))


def _given_controls(
    run: LearntFactors, imbalance: Floats, controls: Flags
) -> tuple[Estimates, float]:
    """Add the error of an imbalance that rests on few features, and return their z-scores' spread.

    That spread is an estimate too, so the tests lose degrees of freedom.
    """
    found, loadings = run.factors.adjusted(imbalance, groups=run.groups), run.factors.loadings
    scaled = loadings / found.error[:, None]
    leverage = np.sum(scaled @ np.linalg.pinv(scaled[controls].T @ scaled[controls]) * scaled, 1)
    spare = int(controls.sum()) - run.factors.k
    width = float(np.sqrt(np.sum(np.minimum(found.z[controls] ** 2, 25)) / spare))
    error = found.error * np.sqrt(1 + leverage * ~controls)
    return replace(found, error=error, df=1 / (1 / found.df + 1 / spare)), width
