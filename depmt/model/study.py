"""The values to fit, once the samples are chosen and the scale is settled."""

from dataclasses import dataclass

import pandas as pd

from depmt._types import Floats


@dataclass(frozen=True)
class Study:
    """Log-scale features x samples, with NaN for a missing value.

    `sheet`, and `design` if the user gave a matrix, have a row for each sample.
    """

    values: Floats
    sheet: pd.DataFrame
    annotations: pd.DataFrame
    notes: tuple[str, ...] = ()
    design: pd.DataFrame | None = None
