"""Wall time of `depmt run` as a whole process, the median of five runs, on real tables."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from real_data import FOLDER

PAIRS = ["--contrast", "tumour", "normal", "--pair", "pair"]
RUNS = [
    (Path(__file__).parents[1] / "data", "all_bcr_abl", ["--contrast", "BCR/ABL", "NEG"]),
    (FOLDER, "colon_paired_phospho", PAIRS),
    (FOLDER, "liver_paired_mrna", PAIRS),
    (FOLDER, "singh2002_prostate", ["--contrast", "cancer", "healthy"]),
]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        for folder, name, options in RUNS:
            command = [sys.executable, "-m", "depmt", "run", folder / f"{name}.tsv.gz"]
            command += ["--samples", folder / f"{name}_samples.tsv", "--group", "group", *options]
            command += ["--out", Path(scratch) / "result.tsv"]
            seconds = []
            for _ in range(5):
                start = time.perf_counter()
                done = subprocess.run(command, check=True, capture_output=True, text=True)
                seconds.append(time.perf_counter() - start)
            print(f"{name}: {statistics.median(seconds):.1f} s\n{done.stderr}")


if __name__ == "__main__":
    main()
