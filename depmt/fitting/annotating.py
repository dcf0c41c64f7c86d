"""The option `annotations`: joins them to a study, or to another program's fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from depmt.fitting.loading import files_among
from depmt.model.fit import Fitted
from depmt.model.study import Study

_Annotated = TypeVar("_Annotated", Study, Fitted)


def annotated(features: _Annotated, options: Mapping[str, Any]) -> _Annotated:
    """Add the columns. Among the options, `symbols` then names that which names the features."""
    if (given := options.get("annotations")) is None:
        return features
    from depmt.io.resources.annotations import joined

    found = joined(features.annotations, given, options.get("encoding"))
    return replace(
        features,
        annotations=found.annotations,
        notes=features.notes + found.notes,
        inputs=features.inputs + files_among(given),
        options=features.options | ({} if found.symbols is None else {"symbols": found.symbols}),
    )
