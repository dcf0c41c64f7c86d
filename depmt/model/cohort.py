"""A reference cohort's log values, and the design of its known covariates."""

from dataclasses import dataclass, replace

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.types import Flags, Floats
from depmt.model.study import Study

LEAST_SAMPLES = 10


@dataclass(frozen=True)
class Cohort:
    """Log values, with an orthonormal basis of the intercept and the `covariates`."""

    study: Study
    columns: Floats
    covariates: tuple[str, ...] = ()

    def of_samples(self, kept: Flags) -> "Cohort":
        """Keep some of the samples."""
        study = self.study
        weights = None if study.weights is None else study.weights[:, kept]
        part = replace(
            study, values=study.values[:, kept], weights=weights, sheet=study.sheet[kept]
        )
        return Cohort(part, basis_of(self.columns[kept], len(self.covariates)), self.covariates)


def basis_of(matrix: Floats, n_covariates: int) -> Floats:
    """Return an orthonormal basis of the columns, if it leaves enough degrees of freedom."""
    from scipy.linalg import orth

    columns = (
        orth(matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-8), rcond=1e-8)
        if len(matrix)
        else matrix
    )
    if len(matrix) - max(columns.shape[1] - 1, 0) < LEAST_SAMPLES:
        spent = f", and its covariates use up {columns.shape[1] - 1}" if n_covariates else ""
        raise InputError(
            f"Too few samples for a reference: it has {counted(len(matrix), 'sample')}{spent}. It "
            f"takes {LEAST_SAMPLES} beside any of the study's own, and gains most from 40 or more."
        )
    return np.asarray(columns)
