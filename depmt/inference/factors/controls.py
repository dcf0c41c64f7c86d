"""Negative controls: features that are known not to change."""

from typing import NamedTuple

from depmt.core.types import Flags
from depmt.model.fit import Fitted


class Controls(NamedTuple):
    """A flag for each input feature, and how they were found, as a clause."""

    flags: Flags
    source: str


def controls_among(fit: Fitted, controls: Controls) -> tuple[Flags, str]:
    """Return the flags of the tested features, and a note."""
    flags = controls.flags[fit.model.tested]
    counted = f"{flags.sum():,} of those features are tested"
    return flags, f"Of the controls, {controls.source}, and {counted}."
