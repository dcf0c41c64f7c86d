"""What a procedure decides, and the Result that users get."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt._errors import InputError, listing
from depmt._summary import summarise
from depmt._types import TESTED, Flags, Floats
from depmt._version import __version__


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a multiple-testing procedure.

    Attributes
    ----------
    rejected : Boolean array in input order; True for a discovery.
    table : DataFrame with one row per input feature, in input order, indexed by its id.
    method : the method that ran.
    guarantee : what is known of the error rate in this use, in plain words.
    notes : what a reader should know of this run, a sentence or two each.
    details : the options, seed and version, and what the method estimated.
    """

    rejected: Flags
    table: pd.DataFrame
    method: str
    guarantee: str
    notes: tuple[str, ...]
    details: dict[str, Any]
    _inputs: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return a description of the run and its discoveries, as plain text."""
        return summarise(self.table, self.method, self.guarantee, self.notes, self.details)

    def __repr__(self) -> str:
        return (
            f"<depmt.Result: {self.method} rejected {int(self.rejected.sum()):,} of "
            f"{len(self.rejected):,} features at alpha = {self.details['alpha']:g}>"
        )


@dataclass(frozen=True)
class Decision:
    """A procedure's answer for the tested features alone."""

    method: str
    guarantee: str
    statistic: Floats
    q_value: Floats
    rejected: Flags
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)

    def explained(
        self,
        reason: str | None = None,
        notes: tuple[str, ...] = (),
        details: dict[str, Any] | None = None,
    ) -> "Decision":
        """Add why the method ran, notes that go first, and details."""
        more = (details or {}) | ({} if reason is None else {"reason": reason})
        return replace(self, notes=notes + self.notes, details=self.details | more)


def checked_results(result: object) -> list[Result]:
    """Return a Result, or those of a screen."""
    results: list[Any] = list(result.values()) if isinstance(result, Mapping) else [result]
    if not results or not all(isinstance(one, Result) for one in results):
        raise InputError(f"Expected a Result, or a screen's, not a {type(result).__name__}.")
    return results


def table_of(results: Result | Mapping[str, Result]) -> pd.DataFrame:
    """Return a Result's table, or a screen's tables stacked, with the level in a first column."""
    if isinstance(results, Result):
        return results.table
    parts = []
    for level, result in results.items():
        part = result.table.rename(columns={"level": "level_input"})
        part.insert(0, "level", level)
        parts.append(part)
    return pd.concat(parts)


def spread(values: np.ndarray, where: Flags) -> np.ndarray:
    """Put values at the flagged positions of a longer array, and NaN, False or None elsewhere."""
    full = np.full(len(where), {"b": False, "O": None}.get(values.dtype.kind, np.nan))
    full[where] = values
    return full


def assemble(
    marginal: pd.DataFrame,
    decision: Decision,
    details: dict[str, Any],
    annotations: pd.DataFrame | None = None,
    notes: tuple[str, ...] = (),
) -> Result:
    """Join a decision to the marginal tests of all features.

    `marginal` has the columns effect, t, df, p_value, bh_adjusted and status.
    """
    status = marginal["status"].to_numpy()
    tested = status == TESTED
    rejected = spread(decision.rejected, tested)
    table = marginal[["effect", "t", "df", "p_value", "bh_adjusted"]].assign(
        statistic=spread(decision.statistic, tested),
        q_value=spread(decision.q_value, tested),
        rejected=rejected.copy(),
        status=status,
        **{name: spread(values, tested) for name, values in decision.columns.items()},
    )
    if annotations is not None:
        table, renamed = _annotate(table, annotations)
        if renamed:
            notes += (
                f"Annotation columns renamed, as their names were taken: {listing(renamed)}.",
            )
    rejected.flags.writeable = False
    return Result(
        rejected,
        table,
        decision.method,
        decision.guarantee,
        decision.notes + notes,
        details | decision.details | {"version": __version__},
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
