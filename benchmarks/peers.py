"""Times calls of depmt's, and R packages beside them."""

import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np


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


def r_times(packages, code, repeats, setup="", **arrays):
    """Run R code on the arrays, and return its least times, by the clock and on the processors."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))" for package in packages]
        for name, array in arrays.items():
            np.asarray(array, dtype=float).T.tofile(Path(folder) / name)
            lines.append(f"{name} <- readBin('{name}', 'double', {np.size(array)})")
            if np.ndim(array) == 2:
                lines.append(f"dim({name}) <- c{np.shape(array)}")
        lines += [setup, f"times <- replicate({repeats}, system.time({{{code}}}))"]
        lines.append("cat('\\n', min(times[3, ]), min(times[1, ] + times[2, ]))")
        (Path(folder) / "time.R").write_text("\n".join(lines))
        done = subprocess.run(["Rscript", "time.R"], cwd=folder, check=True, capture_output=True)
    wall, cpu = map(float, done.stdout.split()[-2:])
    return {"replicates": repeats, "seconds": wall, "cpu_seconds": cpu}
