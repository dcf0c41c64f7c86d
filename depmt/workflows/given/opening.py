"""Opens every file that the options of a method name, once, before any method runs."""

import os
from typing import Any, TypeVar, cast

from depmt.fitting.loading import files_among
from depmt.io.r.objects import from_r
from depmt.io.reading import read
from depmt.model.fit import Fitted
from depmt.options.testing import TuningOptions

_Options = TypeVar("_Options", bound=TuningOptions)


def opened(fit: Fitted, options: _Options) -> tuple[_Options, tuple[str, ...]]:
    """Return the options with no file and no R object left among them, and the files read.

    What it returns serves any fit of the same features, as an audit's replicates are. A reference
    depends on the samples too, so `matched_reference` takes it.
    """
    found: dict[str, Any] = dict(options)
    inputs: tuple[str, ...] = ()
    if found.get("blocks") is not None:
        from depmt.workflows.given.blocks import resolve_blocks

        found["blocks"], inputs = resolve_blocks(fit, found["blocks"])
    inputs += files_among(correlation := found.get("correlation"), found.get("controls"))
    if isinstance(correlation, str | os.PathLike):
        found["correlation"] = read(correlation).values
    if found.get("controls") is not None:
        from depmt.workflows.given.controls import resolve_controls

        found["controls"] = resolve_controls(fit, found["controls"])
    for name in found.keys() & {"correlation", "weights"}:
        found[name] = from_r(found[name])
    return cast(_Options, found), inputs
