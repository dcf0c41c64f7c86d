"""The work of speed.py that needs a process of its own: `speed_tasks.py NAME ARGUMENTS_AS_JSON`.

A timed task returns functions by name. The last line printed holds their times, as JSON.
"""

import json
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from workloads import BLOCK_SIZE, analyze, simulated, with_signals

import depmt

_ROWS_AT_ONCE = 50_000
_METHODS = "auto", "bh", "deconfounded", "bsd", "pfa", "dbh"


def with_gaps(values, share=0.25):
    return np.where(np.random.default_rng(1).random(values.shape) < share, np.nan, values)


def write_table(name, m, n, gaps=0.0):
    """Write simulated logs, and their sheet as s.tsv."""
    import pyarrow as pa
    from pyarrow import csv

    values, sheet = with_signals(simulated(m, n))
    values += np.random.default_rng(2).normal(8, 2, (m, 1))
    names = [f"s{at}" for at in range(n)]
    sheet.set_axis(names).rename_axis("sample").to_csv("s.tsv", sep="\t")
    values = with_gaps(values, gaps) if gaps else values
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with Path(name).open("wb") as stream:
        stream.write(("\t".join(["id", *names]) + "\n").encode())
        for start in range(0, m, _ROWS_AT_ONCE):
            part = values[start : start + _ROWS_AT_ONCE].round(4).T.copy()
            cells = [pa.array(one, from_pandas=True).cast("string").fill_null("NA") for one in part]
            ids = pa.array([f"f{start + at:08}" for at in range(part.shape[1])])
            csv.write_csv(pa.table([ids, *cells], ["id", *names]), stream, options)


def leukaemia(path):
    """`path` holds real samples of one kind."""
    values, sheet = with_signals(np.load(path))
    gaps = with_gaps(values)
    return {"all": partial(analyze, values, sheet), "gaps": partial(analyze, gaps, sheet)}


def several(path):
    """All pairs of four groups, beside one pair; and one contrast in four levels, beside one."""
    whole = np.load(path)
    values, sheet = with_signals(whole, 4)
    compare = partial(depmt.compare, group="group")
    tasks = {"six": partial(compare, values, sheet, contrasts="all-pairs")}
    tasks["one"] = partial(analyze, values, sheet)
    levels = [with_signals(part) for part in np.array_split(whole, 4, axis=1)]
    values = np.hstack([part for part, _ in levels])
    sheets = [part.assign(level=at) for at, (_, part) in enumerate(levels)]
    sheet = pd.concat(sheets, ignore_index=True)
    tasks["by"] = partial(compare, values, sheet, contrasts=[(1, 0)], by="level")
    return tasks | {"level": partial(analyze, *levels[0])}


def methods(m, n):
    values, sheet = with_signals(simulated(m, n))
    run, blocks = partial(analyze, values, sheet), np.arange(m) // BLOCK_SIZE
    tasks = {name: partial(run, method=name) for name in _METHODS}
    tasks["auto, 25% missing"] = partial(analyze, with_gaps(values), sheet)
    for name in ("auto", "decorrelated-ks"):
        tasks[f"{name}, on blocks"] = partial(run, method=name, blocks=blocks)
    return tasks


def growth(m, n):
    for task in methods(1000, n).values():  # for the imports and the compiler
        task()
    return methods(m, n)


def many_samples(m, n):
    return {"analyze": partial(analyze, *with_signals(simulated(m, n)))}


def timed(tasks, repeats):
    """Call the tasks in turn. Return their least times, by the clock and on the processors."""
    times = {name: [] for name in tasks}
    for _ in range(repeats):
        for name, task in tasks.items():
            wall, cpu = time.perf_counter(), time.process_time()
            task()
            times[name].append((time.perf_counter() - wall, time.process_time() - cpu))
    least = {name: np.min(found, axis=0) for name, found in times.items()}
    return {
        name: {"replicates": repeats, "seconds": wall, "cpu_seconds": cpu}
        for name, (wall, cpu) in least.items()
    }


def main():
    name, arguments = sys.argv[1], json.loads(sys.argv[2])
    repeats = arguments.pop("repeats", 1)
    warnings.simplefilter("ignore")
    sys.stdout.write(json.dumps(timed(globals()[name](**arguments) or {}, repeats)))


if __name__ == "__main__":
    main()
