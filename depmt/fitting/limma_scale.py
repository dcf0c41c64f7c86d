"""Checks that limma was given logs. It fits whatever it gets."""

import numpy as np

from depmt.core.errors import warn
from depmt.core.types import Floats
from depmt.model.study import Study
from depmt.preprocess.recognition import unlike_logs

_LARGEST_LOG = 100
_REMEDY = (
    "Its tests then lose much of their power, and its effects are no log fold changes. Fit log2 "
    "values, or voom's of counts; or give depmt the data alone."
)


def scale_of_data(study: Study) -> tuple[str, tuple[str, ...]]:
    """Return the scale of what limma fitted, in words, and any warning."""
    if study.scale == "log" or (kind := unlike_logs(study.values)) is None:
        return "logs, as limma was given them.", ()
    return _not_logs(f"values that look like {kind}")


def scale_of_means(means: Floats | None) -> tuple[str, tuple[str, ...]]:
    """Judge by the features' means alone, which show only a gross case."""
    known = np.empty(0) if means is None else means[np.isfinite(means)]
    if not len(known) or (high := np.quantile(known, 0.99)) <= _LARGEST_LOG:
        return "logs, as limma was given them.", ()
    return _not_logs(f"values whose means reach {high:g}")


def _not_logs(what: str) -> tuple[str, tuple[str, ...]]:
    message = f'limma was given {what}, and not logs. {_REMEDY} If they are logs, set scale="log".'
    return "as limma was given them, which seems not to be as logs.", warn(message)
