"""Time and memory beside limma, sva and an earlier release. speed_page.py puts them in the manual.

Run it on Linux, on a machine that is otherwise idle, with R's limma, sva, data.table and ALL. Every
program runs in a process of its own, on all the cores. All inputs but ALL are simulated.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import real_data
from peers import installed, r_seconds
from records import Record, add_out_option
from workloads import with_signals

RECORD = Record("speed", ("part", "task", "program", "features", "samples"))
CHECKOUT = Path(__file__).resolve().parents[1]
DEMO = CHECKOUT / "data" / "all_bcr_abl.tsv.gz", CHECKOUT / "data" / "all_bcr_abl_samples.tsv"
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
    release: Path | None
    shrink: int
    out: Path
    part: str = ""

    def keep(self, task, program, m, n, measured):
        row = {"part": self.part, "task": task, "program": program, "features": m, "samples": n}
        RECORD.save([row | measured], self.out)
        print(f"{task}, {m:,} x {n:,}, {program}: {measured['seconds']:.3g} s", flush=True)

    def process(self, *words, package=CHECKOUT, status=0):
        """Return what a program printed, and its times and peak memory.

        Python keeps its bytecode from run to run, as it does for an installed package.
        """
        environment = os.environ | {"PYTHONPATH": str(package)}
        environment.setdefault("PYTHONPYCACHEPREFIX", str(self.folder / "bytecode"))
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        log, start = self.folder / "log", time.perf_counter()
        with log.open("w") as stream:
            child = subprocess.Popen(
                words, cwd=self.folder, env=environment, stdout=stream, stderr=stream
            )
            _, ending, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(ending)
        if child.returncode != status:
            raise SystemExit(f"{' '.join(map(str, words))} failed:\n{log.read_text()}")
        cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
        return log.read_text(), {"seconds": seconds, "cpu_seconds": cpu, "peak_mb": peak}

    def commands(self, task, m, n, programs, repeats, **options):
        """Run the programs in turn, so that a slow minute slows them alike; keep the medians."""
        runs = {name: [] for name in programs}
        for _ in range(repeats):
            for name, words in programs.items():
                runs[name].append(self.process(*words, **options)[1])
        for name, found in runs.items():
            medians = {key: statistics.median(one[key] for one in found) for key in found[0]}
            self.keep(task, name, m, n, {"replicates": repeats} | medians)

    def task(self, name, /, package=CHECKOUT, **arguments):
        """Run a function of speed_tasks.py, and return the times of what it returns."""
        script = Path(__file__).resolve().with_name("speed_tasks.py")
        given = json.dumps(arguments | {"package": package}, default=str)
        printed, _ = self.process(sys.executable, script, name, given, package=package)
        return json.loads(printed.splitlines()[-1])

    def versions(self):
        return {"depmt": CHECKOUT} | ({"release": self.release} if self.release else {})


def files(bench):
    def both(name):
        return {"depmt": (*DEPMT, "run", name, *RUN), "R": ("Rscript", "-e", FILE_TO_FILE, name)}

    for m, repeats in ((10_000, 3), (200_000, 3), (850_000, 1)):
        size = m // bench.shrink
        bench.task("write_table", name="y.tsv", m=size, n=100)
        if m == 10_000:
            bench.process(*both("y.tsv")["depmt"])  # for the bytecode
        bench.commands("TSV", size, 100, both("y.tsv"), repeats)
        if m == 200_000:
            bench.task("respell_table", name="y.tsv", with_commas="y.csv", packed="y.tsv.gz")
            bench.task("write_table", name="gaps.tsv", m=size, n=100, gaps=0.25)
            others = {"decimal commas": "y.csv", "gzip": "y.tsv.gz", "25% missing": "gaps.tsv"}
            for task, name in others.items():
                bench.commands(task, size, 100, {"depmt": both(name)["depmt"]}, 2)


def analysis(bench):
    whole = real_data.from_r(B_CELLS).to_numpy()[:: bench.shrink]
    np.save(bench.folder / "all.npy", whole)
    (m, n), (values, sheet) = whole.shape, with_signals(whole)
    ours = bench.task("leukaemia", path="all.npy", repeats=7, warm_up=1)
    bench.keep("ALL", "depmt", m, n, ours["all"])
    bench.keep("ALL, 25% missing", "depmt", m, n, ours["gaps"])
    for peer, code, repeats, warm_up in (("limma", LIMMA, 20, LIMMA), ("sva", SVA, 1, "")):
        loop, setup = f"for (i in 1:{repeats}) {{{code}}}", f"x <- cbind(1, g); {warm_up}"
        seconds = r_seconds(["limma", peer], loop, setup, y=values, g=sheet["group"])
        bench.keep("ALL", peer, m, n, {"replicates": repeats, "seconds": seconds / repeats})
    for size in (10, 40):
        bench.keep("ALL with a reference", "depmt", m, size, ours[f"{size} with"])
        bench.keep("ALL with a reference", "without one", m, size, ours[f"{size} alone"])


def features(bench):
    for m, repeats, warm_up in ((10_000, 3, 1), (100_000, 1, 1)):
        size = m // bench.shrink
        timed = bench.task("methods", m=size, n=50, repeats=repeats, warm_up=warm_up)
        for method, measured in timed.items():
            bench.keep(method, "depmt", size, 50, measured)


def samples(bench):
    m, n = 20_000 // bench.shrink, max(1000 // bench.shrink, 20)
    for task, gaps, repeats in (("analyze", 0, 3), ("analyze, 25% missing", 0.25, 1)):
        for program, package in bench.versions().items():
            timed = bench.task("many_samples", package, m=m, n=n, gaps=gaps, repeats=repeats)
            bench.keep(task, program, m, n, timed["analyze"])


def audit(bench):
    count = max(50 // bench.shrink, 2)
    for program, package in bench.versions().items():
        timed = bench.task("audit", package, table=DEMO[0], samples=DEMO[1], replicates=count)
        each = {key: timed["audit"][key] / count for key in ("seconds", "cpu_seconds")}
        bench.keep("a replicate of the audit", program, 6312, 79, {"replicates": count} | each)


def refusals(bench):
    """The limits do not shrink, and so neither do these files."""
    rows = 5_000_001
    with (bench.folder / "long.tsv").open("w") as stream:
        stream.write("id\ts0\ts1\ts2\ts3\n")
        stream.writelines(f"f{at}\t7.125\t8.25\t6.5\t9.75\n" for at in range(rows))
    (bench.folder / "s.tsv").write_text("sample\tgroup\ns0\t0\ns1\t0\ns2\t1\ns3\t1\n")
    words = *DEPMT, "run", "long.tsv", *RUN
    if "the limit is" not in (printed := bench.process(*words, status=2)[0]):
        raise SystemExit(f"The table was refused for another reason:\n{printed}")
    bench.commands("refusing a file", rows, 4, {"depmt": words}, 3, status=2)
    bench.commands("depmt --help", 0, 0, {"depmt": (*DEPMT, "--help")}, 5)


PARTS = {part.__name__: part for part in (files, analysis, features, samples, audit, refusals)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="a checkout to compare with")
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a trial")
    add_out_option(parser)
    options = parser.parse_args()
    if {"files", "analysis"} & set(options.parts) and not installed("limma", "sva", "data.table"):
        parser.error("files and analysis need R with limma, sva and data.table")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        release = options.release and options.release.resolve()
        bench = Bench(Path(folder), release, options.shrink, options.out)
        for bench.part in options.parts:
            PARTS[bench.part](bench)


if __name__ == "__main__":
    main()
