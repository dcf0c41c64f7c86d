"""Time and memory beside limma and sva. speed_page.py puts them in the manual.

Run it on Linux, on a machine that is otherwise idle, with R's limma, sva, data.table and ALL. Every
program runs in a process of its own. All inputs but ALL are simulated.
Other work only ever adds to a time, so each is the least of its runs.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import real_data
from peers import installed, r_times
from records import Record, add_out_option
from workloads import with_signals

RECORD = Record("speed", ("part", "task", "program", "features", "samples"))
CHECKOUT = Path(__file__).resolve().parents[1]
B_CELLS = "exprs(ALL)[, startsWith(as.character(ALL$BT), 'B')]"
LIMMA = "top <- topTable(eBayes(lmFit(y, x)), 2, Inf, sort.by = 'none')"
SVA = f"x <- cbind(x, sva(y, x, x[, 1, drop = FALSE])$sv); {LIMMA}"
FILE_TO_FILE = (
    "library(data.table); library(limma); setDTthreads(0); "
    "y <- as.matrix(fread(commandArgs(TRUE)), rownames = 1); x <- cbind(1, fread('s.tsv')$group); "
    f"{LIMMA}; fwrite(top, 'top.tsv', sep = '\\t', row.names = TRUE)"
)
DEPMT = sys.executable, "-m", "depmt"
RUN = "--samples", "s.tsv", "--group", "group", "--contrast", "1", "0", "--out", "result.tsv"


@dataclass
class Bench:
    """Runs programs in a scratch `folder`, and keeps a row for each measurement."""

    folder: Path
    shrink: int
    out: Path
    part: str = ""

    def keep(self, task, program, m, n, measured):
        row = {"part": self.part, "task": task, "program": program, "features": m, "samples": n}
        row["threads"] = os.environ["OMP_NUM_THREADS"]
        RECORD.save([row | measured], self.out)
        print(f"{task}, {m:,} x {n:,}, {program}: {measured['seconds']:.3g} s", flush=True)

    def process(self, *words):
        """Return what a program printed, and its times and peak memory.

        Python keeps its bytecode from run to run, as it does for an installed package.
        """
        environment = os.environ | {"PYTHONPATH": str(CHECKOUT)}
        environment.setdefault("PYTHONPYCACHEPREFIX", str(self.folder / "bytecode"))
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        log, start = self.folder / "log", time.perf_counter()
        with log.open("w") as stream:
            child = subprocess.Popen(
                words, cwd=self.folder, env=environment, stdout=stream, stderr=stream
            )
            _, ending, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(ending)
        if child.returncode:
            raise SystemExit(f"{' '.join(map(str, words))} failed:\n{log.read_text()}")
        cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
        return log.read_text(), {"seconds": seconds, "cpu_seconds": cpu, "peak_mb": peak}

    def commands(self, task, m, n, programs, repeats):
        """Run the programs in turn, so that a slow minute slows them alike."""
        runs = {name: [] for name in programs}
        for _ in range(repeats):
            for name, words in programs.items():
                runs[name].append(self.process(*words)[1])
        for name, found in runs.items():
            self.keep(task, name, m, n, least([one | {"replicates": 1} for one in found]))

    def task(self, name, /, **arguments):
        """Run a function of speed_tasks.py, and return the times of what it returns."""
        script = Path(__file__).resolve().with_name("speed_tasks.py")
        printed, _ = self.process(sys.executable, script, name, json.dumps(arguments))
        return json.loads(printed.splitlines()[-1])


def least(runs):
    found = {key: min(one[key] for one in runs) for key in runs[0]}
    return found | {"replicates": sum(one["replicates"] for one in runs)}


def files(bench):
    both = {"depmt": (*DEPMT, "run", "y.tsv", *RUN), "R": ("Rscript", "-e", FILE_TO_FILE, "y.tsv")}
    for m, n, repeats in ((12_000, 12, 10), (200_000, 100, 3)):
        size = m // bench.shrink
        bench.task("write_table", name="y.tsv", m=size, n=n)
        bench.commands("complete", size, n, both, repeats)
    bench.task("write_table", name="y.tsv", m=size, n=n, gaps=0.25)
    bench.commands("25% missing", size, n, {"depmt": both["depmt"]}, 2)


def analysis(bench):
    whole = real_data.from_r(B_CELLS).to_numpy()[:: bench.shrink]
    np.save(bench.folder / "all.npy", whole)
    (m, n), (values, sheet) = whole.shape, with_signals(whole)
    in_r = partial(r_times, setup="x <- cbind(1, g)", y=values, g=sheet["group"])
    ours, limma = [], []
    for _ in range(3):
        ours.append(bench.task("leukaemia", path="all.npy", repeats=4))
        limma.append(in_r(["limma"], LIMMA, 4))
    bench.keep("ALL", "depmt", m, n, least([one["all"] for one in ours]))
    bench.keep("ALL", "limma", m, n, least(limma))
    bench.keep("ALL", "sva, then limma", m, n, in_r(["limma", "sva"], SVA, 1))
    bench.keep("ALL, 25% missing", "depmt", m, n, least([one["gaps"] for one in ours]))
    timed = bench.task("several", path="all.npy", repeats=6)
    for task, peer, keys in (
        ("six contrasts of four groups", "one of them", ("six", "one")),
        ("a contrast by four levels", "one level", ("by", "level")),
    ):
        for program, key in zip(("depmt", peer), keys, strict=True):
            bench.keep(task, program, m, n, timed[key])
    m, n = 20_000 // bench.shrink, max(1000 // bench.shrink, 20)
    timed = bench.task("many_samples", m=m, n=n, repeats=2)
    bench.keep("many samples", "depmt", m, n, timed["analyze"])


def growth(bench):
    for m, repeats in ((10_000, 3), (100_000, 1)):
        size = m // bench.shrink
        for method, measured in bench.task("growth", m=size, n=50, repeats=repeats).items():
            bench.keep(method, "depmt", size, 50, measured)


PARTS = {part.__name__: part for part in (files, analysis, growth)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a trial")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="1 on a busy machine")
    add_out_option(parser)
    options = parser.parse_args()
    if {"files", "analysis"} & set(options.parts) and not installed("limma", "sva", "data.table"):
        parser.error("files and analysis need R with limma, sva and data.table")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[name] = str(options.threads)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.shrink, options.out)
        for bench.part in options.parts:
            PARTS[bench.part](bench)


if __name__ == "__main__":
    main()
