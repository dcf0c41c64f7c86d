"""The summary for programs, as JSON. docs/pipelines.md gives its schema."""

import json
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from depmt.core.types import TESTED
from depmt.results.summary import directions, found_by_bh, is_f_test, said_once

if TYPE_CHECKING:
    from depmt.results.result import Result

# It rises when a key goes or changes its meaning, and not when one is added.
SCHEMA = 1
_LIBRARIES = ("numpy", "scipy", "pandas")


def as_json(
    results: Mapping[str, "Result"],
    output: Mapping[str, Any] | None = None,
    warnings: Iterable[str] = (),
) -> str:
    """Describe the results of one run. The last two are what only a command knows."""
    first = next(iter(results.values())).details
    call = json.loads(first.get("arguments") or "{}")  # results of older versions have none
    each = [_of_one(name, result) for name, result in results.items()]
    methods, skipped = {one["method"] for one in each}, first.get("skipped") or {}
    lines = np.atleast_1d(first.get("checksums", [])).tolist()
    found = {
        "schema": SCHEMA,
        "counts": {key: _total([one["counts"][key] for one in each]) for key in each[0]["counts"]},
        "method": methods.pop() if len(methods) == 1 else None,
        "warnings": [*warnings, *said_once({k: one.warnings for k, one in results.items()})],
        "notes": said_once(
            {k: [x for x in one.notes if x not in one.warnings] for k, one in results.items()}
        ),
        "results": each,
        "skipped": dict(skipped),
        "function": call.get("function"),
        "options": {"alpha": float(first["alpha"]), "seed": int(first.get("seed") or 0)}
        | call.get("options", {}),
        "unrecorded": call.get("unrecorded", []),
        "output": dict(output or {}),
        "versions": {"depmt": first.get("version"), "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "checksums": [{"file": line[66:], "sha256": line[:64]} for line in lines],
    }
    return json.dumps(found, indent=2, allow_nan=False) + "\n"


def _total(counts: list[Any]) -> int | None:
    return None if None in counts else int(sum(counts))


def _of_one(name: str, result: "Result") -> dict[str, Any]:
    table, details = result.table, result.details
    signs = None if is_f_test(table) else directions(table, result.method)[result.rejected]
    bh = found_by_bh(table, details["alpha"])
    counts = {
        "features": len(table),
        "tested": np.sum(table["status"] == TESTED),
        "discoveries": result.rejected.sum(),
        "up": None if signs is None else np.sum(signs > 0),
        "down": None if signs is None else np.sum(signs < 0),
        "bh": bh.sum(),
        "both": np.sum(bh & result.rejected),
    }
    return {
        "name": name or details.get("comparison"),
        "level": details.get("level"),
        "contrast": details.get("contrast"),
        "method": result.method,
        "reason": details.get("reason"),
        "guarantee": result.guarantee,
        "counts": {key: None if one is None else int(one) for key, one in counts.items()},
    }
