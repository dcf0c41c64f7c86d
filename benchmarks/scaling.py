"""Time and peak memory as simulated tables grow. docs/speed.md holds the results.

Each run is a process of its own, so that its peak memory is its own. It needs Linux.
"""

import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from tables import print_header, print_row
from workloads import BLOCK_SIZE, analyze, simulated, with_signals

import depmt

# The options of `analyze`, and whether it is given blocks.
TASKS = {
    "auto": ({}, False),
    "dab-pfa": ({"method": "dab-pfa", "alternative": "greater"}, False),
    "mrd-gbs on blocks": ({"method": "mrd-gbs"}, True),
    "bsd on blocks": ({"method": "bsd"}, True),
    "decorrelated-bh-ks": ({"method": "decorrelated-bh-ks"}, True),
}


def run(task, values, sheet):
    if task == "POET":
        fit = depmt.fit(values, sheet, group="group", contrast=(1, 0))
        return depmt.estimate_factors(fit, estimator="poet").remainder
    options, in_blocks = TASKS[task]
    blocks = np.arange(len(values)) // BLOCK_SIZE if in_blocks else None
    return analyze(values, sheet, blocks=blocks, **options)


def measure(task, path, sheet):
    values = np.load(path)
    run(task, values[:1000], sheet)  # for the imports
    start = time.perf_counter()
    run(task, values, sheet)
    seconds = time.perf_counter() - start
    return seconds, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def print_run(task, m, n, smaller=None):
    values, sheet = with_signals(simulated(m, n))
    fresh = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, fresh) as worker:
        np.save(path := Path(folder) / "values.npy", values)
        seconds, kilobytes = worker.submit(measure, task, path, sheet).result()
    allowed = 2000 if task == "POET" else 400 + 5 * values.nbytes / 1e6
    growth = "" if smaller is None else f"{seconds / smaller:.1f}"
    memory = f"{kilobytes * 1024 / 1e6:,.0f}", f"{allowed:,.0f}"
    print_row(task, f"{m:,} x {n:,}", f"{seconds:.3g}", growth, *memory)
    return seconds


def main():
    print_header("task", "table", "seconds", "times the row above", "peak MB", "allowed MB")
    for task in TASKS:
        print_run(task, 300_000, 50, print_run(task, 30_000, 50))
    print_run("auto", 1_000_000, 50)
    print_run("auto", 20_000, 1000, print_run("auto", 20_000, 100))
    print_run("POET", 20_000, 100)


if __name__ == "__main__":
    main()
