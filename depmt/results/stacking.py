"""Tells the Results of several contrasts from those of a screen's levels."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from depmt.results.result import Result


def stacking_column(results: Mapping[str, "Result"]) -> str:
    """Name what the keys are, and so the first column of the stacked table."""
    return "contrast" if all("comparison" in one.details for one in results.values()) else "level"
