"""Makes the tables of docs/speed.md from the rows that speed.py recorded."""

import argparse
from pathlib import Path

import pandas as pd
from records import RESULTS
from speed import RECORD
from summarize import DOCS, with_tables
from tables import markdown


def _figure(value, digits=2):
    return "" if pd.isna(value) else f"{float(f'{value:.{digits}g}'):,g}"


def _size(row):
    return f"{row.features:,} x {row.samples:,}"


def _beside_peers(rows):
    """Return depmt's rows, each with the columns of a peer that did the same task."""
    ours, keys = rows["program"] == "depmt", ["task", "features", "samples"]
    return rows[ours].merge(rows[~ours], "left", keys, suffixes=("", "_peer")).itertuples()


def files(rows):
    return markdown(
        ["values", "table", "depmt (s)", "R (s)", "depmt / R", "depmt (MB)", "R (MB)"],
        [
            [
                row.task,
                _size(row),
                *map(_figure, (row.seconds, row.seconds_peer, row.seconds / row.seconds_peer)),
                *(_figure(peak, 3) for peak in (row.peak_mb, row.peak_mb_peer)),
            ]
            for row in _beside_peers(rows)
        ],
    )


def tasks(rows):
    return markdown(
        ["task", "table", "depmt (s)", "beside", "its time (s)", "depmt / that"],
        [
            [
                row.task,
                _size(row),
                _figure(row.seconds),
                "" if pd.isna(row.program_peer) else row.program_peer,
                *map(_figure, (row.seconds_peer, row.seconds / row.seconds_peer)),
            ]
            for row in _beside_peers(rows)
        ],
    )


def growth(rows):
    seconds = rows.pivot(index="task", columns="features", values="seconds")
    return markdown(
        ["method", *(f"{size:,} features (s)" for size in seconds.columns), "ratio"],
        [
            [task, *map(_figure, (*times, times.iloc[-1] / times.iloc[0]))]
            for task, times in seconds.loc[rows["task"].unique()].iterrows()
        ],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder to read")
    parser.add_argument("--page", type=Path, default=DOCS / "speed.md", help="the page to change")
    options = parser.parse_args()
    rows = RECORD.read(options.results)
    tables = {
        "threads": f"Threads for each program in these tables: {rows['threads'].max()}.",
        "files": files(rows.query("part == 'files'")),
        "tasks": tasks(rows.query("part == 'analysis'")),
        "growth": growth(rows.query("part == 'growth'")),
    }
    options.page.write_text(with_tables(options.page, tables), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
