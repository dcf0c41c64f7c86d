"""Joins a decision to the table of all features."""

from typing import Any

import pandas as pd

from depmt.core.arrays import spread
from depmt.core.errors import cautions, listing
from depmt.core.types import TESTED
from depmt.core.version import __version__
from depmt.results.decision import OF_ADJUSTED_EFFECT, Decision
from depmt.results.result import Result

_MARGINAL = ("effect", "t", "f", "df", "p_value", "bh_adjusted")


def assemble(
    marginal: pd.DataFrame,
    decision: Decision,
    details: dict[str, Any],
    annotations: pd.DataFrame | None = None,
    notes: tuple[str, ...] = (),
    inputs: tuple[str, ...] = (),
    further: pd.DataFrame | None = None,
) -> Result:
    """Join a decision to the marginal tests of all features.

    `marginal` has the columns effect, t or f, df, p_value, bh_adjusted and status. The `further`
    columns follow the method's own.
    """
    status = marginal["status"].to_numpy()
    tested = status == TESTED
    rejected = spread(decision.rejected, tested)
    columns = {name: marginal[name].to_numpy() for name in _MARGINAL if name in marginal}
    columns |= {
        "statistic": spread(decision.statistic, tested),
        "q_value": spread(decision.q_value, tested),
        "rejected": rejected.copy(),
        "status": status,
    }
    columns |= {name: spread(values, tested) for name, values in decision.columns.items()}
    if further is not None:
        columns |= {str(name): column.to_numpy() for name, column in further.items()}
    columns |= {name: columns.pop(name) for name in OF_ADJUSTED_EFFECT if name in columns}
    table = pd.DataFrame(columns, marginal.index)
    if annotations is not None and annotations.shape[1]:
        table, renamed = _annotate(table, annotations)
        if renamed:
            notes += (
                f"Annotation columns renamed, as their names were taken: {listing(renamed)}.",
            )
    rejected.flags.writeable = False
    notes = decision.notes + notes
    return Result(
        rejected,
        table,
        decision.method,
        decision.guarantee,
        tuple(map(str, notes)),
        details | decision.details | {"warnings": cautions(notes), "version": __version__},
        inputs,
    )


def _annotate(table: pd.DataFrame, annotations: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Append annotation columns by position, since ids may repeat; return any new names too."""
    names: list[str] = []
    for name in annotations.columns:
        while name in table.columns or name in names:
            name += "_input"
        names.append(name)
    renamed = [new for new, old in zip(names, annotations.columns, strict=True) if new != old]
    parts = [table, annotations.set_axis(names, axis=1)]
    joined = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return joined.set_axis(table.index), renamed
