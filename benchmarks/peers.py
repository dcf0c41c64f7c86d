"""Times R packages beside depmt. A peer that is not installed is reported, not timed."""

import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from tables import print_header, print_row


def seconds(function, repeats=5):
    """Return the median time of a call, after one that warms it up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def installed(*packages):
    check = ";".join(f"library({package})" for package in packages)
    program = shutil.which("Rscript")
    return program and not subprocess.run([program, "-e", check], capture_output=True).returncode


def r_seconds(packages, code, setup="", limit=600, **arrays):
    """Time R code on the arrays. Returns None without the packages, and `limit` if time is up."""
    if not installed(*packages):
        return None
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))" for package in packages]
        for name, array in arrays.items():
            np.asarray(array, dtype=float).T.tofile(Path(folder) / name)
            lines.append(f"{name} <- readBin('{name}', 'double', {np.size(array)})")
            if np.ndim(array) == 2:
                lines.append(f"dim({name}) <- c{np.shape(array)}")
        lines += [setup, f"cat('\\n', system.time({{{code}}})[['elapsed']])"]
        (Path(folder) / "time.R").write_text("\n".join(lines))
        try:
            done = subprocess.run(
                ["Rscript", "time.R"],
                cwd=folder,
                check=True,
                capture_output=True,
                timeout=limit + 5,
            )
        except subprocess.TimeoutExpired:
            return limit
    return float(done.stdout.split()[-1])


def print_comparison_header():
    print_header("task", "depmt (s)", "peer", "peer (s)", "ratio", "target")


def print_comparison(task, ours, peer, theirs, target="", limit=None):
    if theirs is None:
        print_row(task, f"{ours:.3g}", peer, "not installed", "", target)
    else:
        over = "over " if theirs == limit else ""
        print_row(
            task,
            f"{ours:.3g}",
            peer,
            f"{over}{theirs:.3g}",
            f"{over}{float(f'{theirs / ours:.3g}'):,g}",
            target,
        )
