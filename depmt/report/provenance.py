"""What a reader needs to repeat a run: the call, the inputs, the samples and the versions."""

import hashlib
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from depmt.core.types import Floats
from depmt.report.tables import cell

_OF_THE_RUN = ("requested_method", "alpha", "alternative", "replicates", "seed", "fdr")
_LIBRARIES = ("numpy", "scipy", "pandas", "plotly")


def provenance(
    details: dict[str, Any], inputs: list[Path], samples: Iterable[object], values: Floats | None
) -> dict[str, Any]:
    """Return the last section of a page. It gets shared, so files are named without folders."""
    settings = {name: details[name] for name in _OF_THE_RUN if name in details}
    settings |= dict(details.get("fit_options") or {}) | dict(details.get("options") or {})
    # The options are those of the first of several contrasts, whose own are in the call.
    unshown = ("scale_taken", "columns", *("contrast", "coef") * ("comparison" in details))
    options = [
        f"{name} = {cell(value if np.isscalar(value) else ', '.join(map(_text, value)))[0]}"
        for name, value in settings.items()
        if name not in unshown and (np.isscalar(value) or _is_short_list(value))
    ]
    checksums = np.atleast_1d(details.get("checksums", [])).tolist()
    names, files = list(map(str, samples)), dict.fromkeys(path.name for path in inputs)
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    facts = [
        ("Input", "" if checksums else ", ".join(files)),
        ("Values tested", "" if values is None else _fingerprint(values)),
        (f"Samples used ({len(names):,})", ", ".join(names)),
        ("Options", "; ".join(options)),
        ("Analysed with", f"depmt {details['version']}"),
        ("Page made by", f"Python {platform.python_version()}, {libraries}"),
    ]
    return {"call": details.get("call"), "checksums": checksums, "facts": facts}


def _text(value: object) -> str:
    return cell(value)[0] if np.isscalar(value) else str(value)


def _is_short_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and 0 < len(value) <= 12


def _fingerprint(values: Floats) -> str:
    """Data that came from no file has a checksum too. Rounding hides the last bits of a log."""
    rounded = np.where(np.isnan(values), np.nan, np.round(values, 6) + 0.0)
    digest = hashlib.sha256(np.ascontiguousarray(rounded, "<f8").data).hexdigest()
    return f"{values.shape[0]:,} x {values.shape[1]:,}, with the SHA-256 {digest}"
