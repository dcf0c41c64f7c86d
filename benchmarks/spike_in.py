"""The spike-in test: false discovery rate and power on real data with a known truth.

Prints and saves each cell, then lists those that miss a target, and exits with 1 if any does.
docs/validation.md describes the test and its results.
"""

import argparse
import itertools
import json
import sys
import zlib
from functools import partial

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option
from tables import fdr_and_power, print_header, print_row, with_error

import depmt
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.spike_in import Signal, changed_by
from depmt.simulation.verdicts import audit_table, scored, too_liberal
from depmt.workflows.audit import run_method

SIGNALS = [
    "none",
    *("random-1", "random-10"),
    *("module-1", "module-10"),
    *("real-5", "real-20", "real-50"),
]
# A method may lose this much power against BH.
MOST_POWER_LOST = 0.02
# The options that change a cell's result, with their defaults.
SETTINGS = {
    "alpha": 0.1,
    "alternative": "two-sided",
    "null_mean": 0,
    "tested_share": 0.5,
    "features": None,
    "blocks": None,
    "form": "equicorrelated",
    "options": {},
    "seed": 0,
}
GRID = {"data": list(real_data.STUDIES)[:4], "n": [6, 12, 40], "signal": SIGNALS}
RECORD = Record("spike_in", (*GRID, "method", *SETTINGS))


def experiment(study, n, signal, options, rng):
    """Return a fit of one relabelled draw with the signal added, and the true effects."""
    pool = study.residuals if signal.kind == "real" else study.pool
    tested = np.ones(n) if pool.paired else 1.0 * (np.arange(n) < round(options.tested_share * n))
    blocks = pd.factorize(study.blocks)[0] if signal.kind == "block" else None
    real = study.effect, study.t
    effect = signal.effects(
        pool, tested, rng, real=real, blocks=blocks, null_mean=options.null_mean
    )
    values = pool.null_experiment(n, rng) + np.outer(effect, tested)
    if options.features:
        kept = rng.choice(len(values), options.features, replace=False)
        values, effect = values[kept], effect[kept]
    if pool.paired:
        return depmt.fit_paired(values), effect
    return depmt.fit(values, pd.DataFrame({"g": tested}), group="g", contrast=(1, 0)), effect


def replicate(study, n, signal, options, rng):
    """Score the methods and BH on one experiment."""
    fit, effect = experiment(study, n, signal, options, rng)
    shared = {"alpha": options.alpha, "alternative": options.alternative}
    own, seed = shared | options.options, int(rng.integers(2**31))
    if options.blocks:
        blocks = study.blocks if options.blocks == "protein" else "auto"
        own["correlation"] = depmt.estimate_theta(fit, blocks, options.form)
    runs = {method: partial(run_method, method, fit, seed, **own) for method in options.method}
    runs["BH"] = partial(run_method, "bh", fit, seed, **shared)
    changed = changed_by(effect, options.alternative)
    return [scored(method, signal, run, changed) for method, run in runs.items()]


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", nargs="+", choices=real_data.STUDIES)
    add("--n", nargs="+", type=int, help="samples in all, or pairs")
    add("--signals", nargs="+", dest="signal")
    add("--replicates", type=int, help="200 by default")
    add("--method", nargs="+", help="auto by default")
    add("--options", type=json.loads, help="of the methods, as JSON")
    add("--blocks", choices=["protein", "auto"])
    add("--form")
    add("--alpha", type=float)
    add("--alternative")
    add("--null-mean", type=float, help="of unchanged features, in standard errors")
    add("--tested-share", type=float, help="of the samples, in the tested group")
    add("--features", type=int, help="analyse only this many features, drawn at random")
    add("--seed", type=int)
    add("--jobs", type=int, default=-1)
    add(
        "--recorded",
        action="store_true",
        help="rerun the record's rows with their own options; those given here select among them",
    )
    add_out_option(parser)
    return parser.parse_args()


def new_cells(given):
    """Yield the options of each cell of the grid."""
    shared = SETTINGS | {"method": ["auto"], "replicates": 200} | given
    for place in itertools.product(*(given.get(name, GRID[name]) for name in GRID)):
        yield shared | dict(zip(GRID, place, strict=True))


def recorded_cells(given):
    """Yield the options of each cell of the record that has the given ones."""
    table = RECORD.read()
    for name, wanted in as_columns(given).items():
        if name in RECORD.keys:
            table = table[table[name].isin(wanted if isinstance(wanted, list) else [wanted])]
    if table.empty:
        sys.exit("No row of the record has these options.")
    names = [*GRID, *SETTINGS, "replicates"]
    for values, rows in table.groupby(names, sort=False, dropna=False):
        row = {name: value for name, value in zip(names, values, strict=True) if pd.notna(value)}
        yield {
            **SETTINGS,
            **row,
            "method": list(rows["method"]),
            "features": int(row["features"]) if "features" in row else None,
            "options": json.loads(row.get("options", "{}")),
            "replicates": given.get("replicates", row["replicates"]),
        }


def as_columns(options):
    """Return options as the record holds them."""
    if options.get("options"):
        return options | {"options": json.dumps(options["options"], sort_keys=True)}
    return {name: value for name, value in options.items() if name != "options"}


def run_cell(cell):
    """Run, print and save one cell, and return the targets that it misses."""
    # No two cells share their random numbers.
    key = [cell.seed, zlib.crc32(f"{cell.data} {cell.n} {cell.signal}".encode())]
    one = partial(replicate, real_data.load(cell.data), cell.n, Signal.parse(cell.signal), cell)
    table = summarised(run_replicates(one, cell.replicates, key, Workers(cell.jobs)), cell.alpha)
    print_cell(cell.data, cell.n, table)
    columns = as_columns(vars(cell)) | ({} if cell.blocks else {"form": None})
    settings = {name: columns.get(name) for name in (*GRID, *SETTINGS)}
    RECORD.save(beside_bh(table).assign(**settings), cell.out)
    weak = table["power"] < table["power"].iloc[-1] - MOST_POWER_LOST
    return [
        f"{method} on {cell.data}, n = {cell.n}, {cell.signal}: {what}"
        for what, rows in [("FDR", too_liberal(table, cell.alpha)), ("power", weak)]
        for method in table["method"][rows & (table["method"] != "BH")]
    ]


def main():
    options = parse_options()
    given = {name: value for name, value in vars(options).items() if value is not None}
    missed, methods = [], None
    for cell in (recorded_cells if options.recorded else new_cells)(given):
        if cell["method"] != methods:
            print_cells_header(methods := cell["method"])
        missed += run_cell(argparse.Namespace(**cell | {"jobs": options.jobs, "out": options.out}))
    print("\nMissed:", "; ".join(missed) or "none")
    return bool(missed)


def summarised(runs, alpha):
    """Return the audit table of one cell's runs, none of which may have failed."""
    if runs["error"].notna().any():
        raise RuntimeError(runs["error"].dropna().iloc[0])
    return audit_table(runs, alpha)


def beside_bh(table):
    """Return a row for each method, with BH's figures (the last row's) on the same replicates."""
    measures = ["fdr", "fdr_se", "power", "power_se"]
    rows = table.iloc[:-1][["method", "replicates", *measures, "used_bh"]]
    baseline = {f"bh_{name}": table[name].iloc[-1] for name in measures}
    return rows.assign(signal=table["scenario"].iloc[0], **baseline)


def print_cells_header(methods):
    alone = ["FDR", "power", "BH's FDR", "BH's power", "BH used"]
    print_header("data", "n", "signal", *(alone if len(methods) == 1 else [*methods, "BH"]))


def print_cell(name, n, table):
    """Print one row for the audit table of some methods and then BH."""
    cells = fdr_and_power(table)
    if len(table) == 2:
        cells = [with_error(row, key) for _, row in table.iterrows() for key in ("fdr", "power")]
        cells.append(f"{table['used_bh'].iloc[0]:.0%}")
    print_row(name, n, table["scenario"].iloc[0], *cells)


if __name__ == "__main__":
    sys.exit(main())
