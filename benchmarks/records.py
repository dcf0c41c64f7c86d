"""The benchmarks' results as tidy TSV files, with a row for each measurement."""

import os
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).parent / "results"
TRIALS = Path(__file__).parents[1] / "build" / "results"


@cache
def commit():
    """Name the checkout's commit, with a plus if the package has changed since."""

    def git(*words):
        done = subprocess.run(
            ["git", *words], cwd=RESULTS.parents[1], capture_output=True, text=True
        )
        return done.stdout.strip()

    return git("rev-parse", "--short", "HEAD") + "+" * bool(git("status", "--porcelain", "depmt"))


def add_out_option(parser):
    """Add --out. Its default is not RESULTS, so that no trial replaces the record by accident."""
    parser.add_argument(
        "--out",
        type=Path,
        default=TRIALS,
        metavar="FOLDER",
        help="benchmarks/results for the record; by default build/results, which git ignores",
    )


@dataclass(frozen=True)
class Record:
    """The file NAME.tsv. Its `keys` columns say what a row measured, and with which options."""

    name: str
    keys: tuple[str, ...]

    def path(self, folder=RESULTS):
        return Path(folder) / f"{self.name}.tsv"

    def read(self, folder=RESULTS):
        """Return the rows. An empty field is NaN."""
        return pd.read_csv(self.path(folder), sep="\t", keep_default_na=False, na_values="")

    def save(self, rows, folder):
        """Replace the rows that have the same keys, in place, and append the others.

        `rows` is a DataFrame or a list of dicts, with the keys and `replicates`. The file changes
        whole or not at all, so save each cell as it ends and a stopped run keeps those it finished.
        Each row names the commit that measured it.
        """
        path, new = self.path(folder), pd.DataFrame(rows).assign(commit=commit())
        self._check_columns(new, "The new rows")
        new = pd.DataFrame({name: self._as_text(new[name]) for name in [*self.keys, *new]})
        if new.duplicated(list(self.keys)).any():
            raise ValueError(f"Two of the new rows for {path} have the same keys.")
        merged = {}
        if path.exists():
            old = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
            self._check_columns(old, f"The rows of {path}")
            merged = self._by_key(old)
        _write_whole(pd.DataFrame(list((merged | self._by_key(new)).values())), path)

    def _check_columns(self, table, what):
        if missing := [name for name in (*self.keys, "replicates") if name not in table]:
            raise ValueError(f"{what} need these columns: {', '.join(missing)}.")

    def _by_key(self, table):
        return {tuple(row[key] for key in self.keys): row for row in table.to_dict("records")}

    def _as_text(self, column):
        """Write 3.0 as 3, so that keys match; and round measurements to five significant digits."""
        digits = 12 if column.name in self.keys else 5

        def text(value):
            if pd.isna(value):
                return ""
            if not isinstance(value, float):
                return str(value)
            return str(int(value)) if value.is_integer() else f"{value:.{digits}g}"

        return [text(value) for value in column]


def _write_whole(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        table.to_csv(partial, sep="\t", index=False, lineterminator="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
