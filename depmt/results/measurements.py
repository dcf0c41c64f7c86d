"""The values behind a result, which its plots and its report show."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depmt.core.stored import Stored
from depmt.core.types import Floats, Indices
from depmt.results.refit import Refit

if TYPE_CHECKING:
    from depmt.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Measurements(Stored):
    """The data as it was tested. Rows follow the result's table.

    Attributes
    ----------
    values : features x samples, on the scale of the effects, with NaN for a missing value.
    sheet : a row for each sample, indexed by its name. It may have no column.
    weights : each sample's part in the contrast; positive on the tested side.
    units : a number for each sample, which those of one pair or subject share.
    loadings, scores : features x k and samples x k. Their product is what the method's adjustment
        takes from each value. k is 0 if it takes nothing.
    depth, precision : each sample's sum of counts, and each feature's median weight; or None.
    refit : what the report's bound needs to repeat the tests; or None.
    mean_counts : each feature's mean of normalised counts; or None.
    """

    values: Floats
    sheet: pd.DataFrame
    weights: Floats
    units: Indices
    loadings: Floats
    scores: Floats
    depth: Floats | None = None
    precision: Floats | None = None
    refit: Refit | None = None
    mean_counts: Floats | None = None

    def adjusted(self, rows: Indices | int) -> Floats:
        """Return the values of some features after the adjustment."""
        return np.asarray(self.values[rows] - self.loadings[rows] @ self.scores.T)

    def as_parts(self) -> dict[str, Any]:
        """Return arrays and a frame, which R can hold."""
        sheet = self.sheet.reset_index(drop=True)
        samples, refit = self.sheet.index.astype(str).to_numpy(), self.refit and vars(self.refit)
        return vars(self) | {"sheet": sheet, "samples": samples, "refit": refit}

    @classmethod
    def of_parts(cls, parts: dict[str, Any]) -> "Measurements":
        """Undo `as_parts`."""
        values, loadings, scores, weights = (
            np.asarray(parts[name], dtype=float)
            for name in ("values", "loadings", "scores", "weights")
        )
        sheet = parts["sheet"].set_axis(list(parts["samples"]))
        depth, precision, means = (
            None if parts.get(name) is None else np.atleast_1d(np.asarray(parts[name], dtype=float))
            for name in ("depth", "precision", "mean_counts")
        )
        units = np.asarray(parts["units"], np.intp)
        refit = Refit.of_parts(parts["refit"]) if parts.get("refit") else None
        return cls(values, sheet, weights, units, loadings, scores, depth, precision, refit, means)


def measurements_of(result: "Result") -> Measurements | None:
    """Return the values, which a result lacks if it came from statistics or from version 0.1."""
    return result._measurements


def with_measurements(result: "Result", measurements: Measurements | None) -> "Result":
    """Return the result with its values."""
    return replace(result, _measurements=measurements)
