"""The check of the samples that a plot or a page shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.labels import labels
from depmt.model.study import Study
from depmt.quality import examine
from depmt.report.grouping import Grouping, as_compared, by_column, with_categories
from depmt.report.naming import value_unit
from depmt.report.packing import Packer
from depmt.results.result import Result
from depmt.results.sample_check import SampleCheck

MOST_CORRELATED, _MOST_ASSOCIATED = 300, 20


@dataclass(frozen=True)
class Samples:
    """A check, the groups to colour by unless the reader chooses others, and the values' unit."""

    check: SampleCheck
    groups: Grouping | None
    unit: str

    @classmethod
    def of(cls, source: Result | SampleCheck) -> "Samples":
        """Take a check as it is, or check the values that a result tested."""
        if isinstance(source, SampleCheck):
            columns = [by_column(source.sheet, name) for name in source.sheet.columns]
            few = [one for one in columns if 1 < len(one.levels) <= len(source.sheet) / 2]
            return cls(source, next(iter(few), None), value_unit(source))
        measured = with_categories(source)
        values, weights = measured.values, measured.precision
        study = Study(
            values,
            measured.sheet,
            source.table[[]],
            scale="log",
            weights=None if weights is None else np.broadcast_to(weights[:, None], values.shape),
            depth=measured.depth,
        )
        across, split = as_compared(source)
        return cls(examine(study), split or across, value_unit(source))

    def by_component(self, value: str) -> pd.DataFrame:
        """Return columns x components, for the columns that go most clearly with any."""
        found = self.check.associations
        if found.empty:
            return pd.DataFrame()
        clearest = found.groupby("column")["p_value"].min().sort_values().index[:_MOST_ASSOCIATED]
        wide = found.pivot_table(value, "column", "component", dropna=False)
        return wide.reindex(index=clearest, columns=self.check.scores.columns)

    def packed(self, packer: Packer) -> dict[str, Any]:
        """Return what the page's script draws."""
        check, table = self.check, self.check.table
        # Of too many samples, the flagged ones and an even share of the others.
        spaced = np.arange(len(table)) * 0.618034 % 1
        shown = np.sort(np.lexsort((spaced, table["flags"] == ""))[:MOST_CORRELATED])
        shares = self.by_component("r_squared")
        return {
            "names": labels(table.index),
            "unit": self.unit,
            "flags": table["flags"].tolist(),
            "groupings": groupings(check.sheet, self.groups),
            "table": {
                name: packer.numbers(column)
                for name, column in table.select_dtypes("number").items()
            },
            "components": [f"{name} ({share:.0%})" for name, share in check.explained.items()],
            "scores": [packer.numbers(column) for _, column in check.scores.items()],
            "correlated": shown.tolist(),
            "correlations": packer.numbers(check.correlations.to_numpy()[np.ix_(shown, shown)]),
            "associated": labels(shares.index),
            "shares": packer.numbers(shares),
            "chances": packer.numbers(self.by_component("p_value")),
        }


def groupings(sheet: pd.DataFrame, first: Grouping | None) -> list[dict[str, Any]]:
    """Return the choices of a menu: `first`, and then each other column of the sheet."""
    names = labels(sheet.index)
    others = [by_column(sheet, name) for name, column in sheet.items() if labels(column) != names]
    if first is not None:
        others = [first, *(one for one in others if one.name != first.name)]
    return [one.plain() for one in others]
