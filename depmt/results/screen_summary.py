"""What a screen found, level by level; or a comparison, contrast by contrast."""

from collections.abc import Mapping

import pandas as pd

from depmt.core.errors import counted
from depmt.results.result import Result, stacking_column
from depmt.results.summary import beyond_the_scale, found_by_bh

_KINDS = ("Warning", "Method", "Guarantee", "Note")
# How a reason starts if it tells of a choice that no note repeats.
_CHOSEN = ("the tests are", "auto chose")


def level_counts(results: Mapping[str, Result]) -> pd.DataFrame:
    """Count each level's tested features and discoveries, beside BH's."""
    rows = {}
    for level, result in results.items():
        bh = found_by_bh(result.table, result.details["alpha"])
        rows[level] = {
            "method": result.method,
            "tested": int(result.table["p_value"].notna().sum()),
            "discoveries": int(result.rejected.sum()),
            "BH": int(bh.sum()),
            "both": int((bh & result.rejected).sum()),
        }
    heading = next(iter(results.values())).details.get("by") or stacking_column(results)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(heading)


def screen_notes(results: Mapping[str, Result]) -> list[tuple[str, str]]:
    """Return each warning, guarantee and note once, with the levels that it is about if not all."""
    levels: dict[tuple[str, str], list[str]] = {}
    for level, result in results.items():
        own = beyond_the_scale(result.notes, result.details)
        notes = [("Warning" if note in result.warnings else "Note", note) for note in own]
        reason = str(result.details.get("reason"))
        chosen = [("Method", f"{result.method}: {reason}")] * reason.startswith(_CHOSEN)
        for entry in [*chosen, ("Guarantee", result.guarantee), *notes]:
            levels.setdefault(entry, []).append(level)
    each = (
        f"alpha holds for each of the {counted(len(results), 'level')} by itself. To hold it among "
        'all their discoveries at once, use fdr="overall" (--fdr overall).'
    )
    # In a comparison, and in a screen held overall, each Result has a note on what alpha holds for.
    overall = next(iter(results.values())).details.get("fdr") == "overall"
    last = [("Note", each)] if stacking_column(results) == "level" and not overall else []
    return [
        (kind, text if len(about) == len(results) else f"({', '.join(about)}) {text}")
        for (kind, text), about in sorted(levels.items(), key=lambda item: _KINDS.index(item[0][0]))
    ] + last
