"""Sample names and levels as text, so that 1, 1.0 and "1" name the same thing."""

from collections.abc import Iterable

import numpy as np


def label(value: object) -> str:
    """Return the text by which a name or level is matched."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def labels(values: Iterable[object]) -> list[str]:
    """Return the label of each value."""
    return [label(value) for value in values]
