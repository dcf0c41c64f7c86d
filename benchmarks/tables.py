"""Markdown tables, whole or printed a row at a time."""

import math


def _line(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def markdown(names, rows):
    return "\n".join([_line(names), "|" + "---|" * len(names), *map(_line, rows)])


def print_row(*cells):
    print(_line(cells), flush=True)


def print_header(*names):
    print(markdown(names, []))


def with_error(row, measure):
    """Return a mean with its standard error in brackets, or nothing if there is none."""
    return "" if math.isnan(row[measure]) else f"{row[measure]:.3f} ({row[f'{measure}_se']:.3f})"


def fdr_and_power(table):
    """Return a cell for each row: its FDR with the standard error, and after a slash its power."""
    return [
        with_error(row, "fdr") + ("" if math.isnan(row["power"]) else f" / {row['power']:.3f}")
        for _, row in table.iterrows()
    ]
