"""The activity of kinases and other sets: bars for one contrast, and a heatmap across several."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.report.features import shortened
from depmt.report.naming import comparison
from depmt.report.style import BLACK, BLUE, GREY, ORANGE, Look, finish
from depmt.results.enrichment import Enrichment, are_single
from depmt.results.result import Result

_SHOWN, _LONGEST = 25, 100
_UNIT = "activity (z-score of the members together)"


def activity(ax: Any, source: Enrichment | Result | Mapping[str, Result], look: Look) -> None:
    """The strongest sets. Those of several members come before those of a single one."""
    results = source if isinstance(source, Mapping) else {"": source}
    tables = {str(name): _table(one) for name, one in results.items()}
    stacked = pd.concat(tables.values()).dropna(subset="p_value")
    stacked = stacked.assign(missed=~stacked["rejected"], single=are_single(stacked))
    strongest = stacked.sort_values(["missed", "single", "p_value"], kind="stable").index.unique()
    shown = {name: one.reindex(strongest[: look.top or _SHOWN]) for name, one in tables.items()}
    title = comparison(next(iter(results.values())))
    rows = _heatmap(ax, shown) if len(shown) > 1 else _bars(ax, next(iter(shown.values())), title)
    sizes = stacked["size"].groupby(level=0).max()
    names = [f"{shortened(str(name), _LONGEST)} ({sizes[name]:,})" for name in rows]
    ax.set_yticks(range(len(rows)), names, parse_math=False, fontsize="x-small")
    ax.tick_params(axis="y", length=0)
    ax.set_ylabel("set (members)")


def inches(ax: Any) -> tuple[float, float]:
    """Return a size of figure that has room for the sets' names."""
    names = [label.get_text() for label in ax.get_yticklabels()]
    return max(5.6, 3.6 + 0.065 * max(map(len, names))), max(3.0, 1.5 + 0.14 * len(names))


def _table(source: Enrichment | Result) -> pd.DataFrame:
    if isinstance(source, Enrichment):
        return source.table
    if "sets" not in source.details:
        raise InputError("The plot of activity shows sets, and this result has none: give sets.")
    table: pd.DataFrame = source.details["sets"]
    return table


def _bars(ax: Any, table: pd.DataFrame, title: str) -> pd.Index:
    table = table.sort_values("statistic", kind="stable")
    ways = table["direction"].where(table["rejected"], "not found").to_numpy()
    places, z = np.arange(len(table)), table["statistic"].to_numpy()
    colours = {"up": ORANGE, "down": BLUE, "mixed": "#CC79A7", "not found": GREY}
    for way, colour in colours.items():
        if (these := ways == way).any():
            ax.barh(places[these], z[these], color=colour, label=way)
    if (single := are_single(table).to_numpy()).any():
        hatched = {"fill": False, "hatch": "////", "linewidth": 0}
        ax.barh(places[single], z[single], edgecolor="white", **hatched)
        ax.barh([0], [0], label="single member", edgecolor=BLACK, **hatched)
    ax.axvline(0, color=BLACK, linewidth=0.5)
    ax.set_ylim(-0.6, len(table) - 0.4)
    finish(ax, _UNIT, "", title)
    return table.index


def _heatmap(ax: Any, tables: dict[str, pd.DataFrame]) -> pd.Index:
    from matplotlib import colormaps

    z = pd.DataFrame({name: one["statistic"] for name, one in tables.items()})
    peak = z.abs().fillna(0).to_numpy().argmax(axis=1)
    z = z.iloc[np.lexsort((-z.to_numpy()[np.arange(len(z)), peak], peak))]
    found = np.column_stack([one["rejected"].eq(True)[z.index] for one in tables.values()])
    limit = max(float(z.abs().max().max()), 3.0)
    colours = colormaps["RdBu_r"].with_extremes(bad="#8c8c8c")
    image = ax.imshow(z, colours, aspect="auto", vmin=-limit, vmax=limit, interpolation="none")
    down, across = np.nonzero(found)
    ax.scatter(across, down, 14, color=BLACK, edgecolors="white", linewidths=0.6)
    names = [shortened(name) for name in tables]
    slanted = {"rotation": 30, "ha": "right"} if len("".join(names)) > 30 else {}
    ax.set_xticks(range(len(names)), names, parse_math=False, **slanted)
    ax.set_xlabel("A dot marks a discovery; grey is untested.", fontsize="small")
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label="activity (z-score)")
    return z.index
