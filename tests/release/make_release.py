"""Record what a release offers, computes and writes, in files/VERSION.

    git worktree add ../release 1a5409a
    PYTHONPATH=../release python tests/release/make_release.py [STEP ...]

The steps are those of `STEPS`, by default all. `release_cases.RELEASES` has each release's commit.
The records are the promise: never make them again with later code to get a test to pass.
"""

import gzip
import json
import os
import pickle
import shlex
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import release_cases as cases
import release_cases_0_2 as added
from release_cases import FILES

import depmt

RELEASE = Path(depmt.__file__).resolve().parents[1]
OUT = FILES / depmt.__version__
SINCE_0_2 = depmt.__version__ != "0.1.0"
COMMANDS = ["demo", "run", "screen", "adjust", "audit", "simulate", *added.COMMANDS * SINCE_0_2]
# These classes are returned to programs, and never built by them.
RETURNED = ["Audit", "Enrichment", "Fit", "InputError", "Result"]
# The details that the manual names. The others are private.
DETAILS = {
    *("alpha", "alternative", "version", "contrast", "requested_method", "reason", "seed"),
    *("options", "prior_df", "factors", "variance_explained", "theta", "form", "blocks"),
    *("p", "v", "threshold", "fdp_curve", "gamma", "pruned"),
    *(added.DETAILS if SINCE_0_2 else ()),
}


def simulate_study():
    """Write 210 features of 9 pairs, with one factor, 24 changes and a few missing values."""
    rng = np.random.default_rng(13)
    m, n = 210, 18
    sheet = pd.DataFrame(
        {
            "group": np.resize(["A", "B"], n),
            "patient": [f"p{number // 2}" for number in range(n)],
            "age": rng.integers(30, 80, n),
            "subtype": np.repeat(["X", "Y", "Z"], n // 3),
        },
        pd.Index([f"s{number}" for number in range(n)], name="sample"),
    )
    values = np.outer(rng.normal(size=m), rng.normal(size=n)) + rng.normal(size=(m, n))
    values[:12] += np.outer(np.resize([3, 2.2, -2.6], 12), sheet["group"] == "A")
    values[50:62] += 5 * np.equal.outer(np.resize(["X", "Y", "Z"], 12), sheet["subtype"].to_numpy())
    values = rng.uniform(6, 11, (m, 1)) + values * np.sqrt(2 / rng.chisquare(8, (m, 1)))
    values[[5, 15, 25], [3, 8, 11]] = np.nan
    values[20, 1::2] = np.nan
    ids = pd.Index([f"site{number}" for number in range(m)], name="id")
    table = pd.DataFrame(values.round(3), ids, sheet.index)
    table.insert(0, "gene", [f"gène{number // 5}" for number in range(m)])
    table.to_csv(cases.TABLE, sep="\t", na_rep="NA")
    sheet.to_csv(cases.SHEET, sep="\t")
    z = 0.5 * rng.normal() + 0.85 * rng.normal(size=cases.FEW)
    z[:9] += np.resize([4, 2.8, -3.5], 9)
    z[20] = np.nan
    pd.Series(z.round(3), ids[: cases.FEW], name="z").to_csv(
        FILES / "scores.tsv", sep="\t", na_rep="NA"
    )


def run(*command, folder=OUT, **variables):
    environment = os.environ | {"PYTHONPATH": str(RELEASE)} | variables
    done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True)
    return done.stdout.decode()


def shell(line):
    return run(sys.executable, "-m", "depmt", *line.split())


def printed_columns(line):
    with tempfile.TemporaryDirectory() as folder:
        added.write_inputs(Path(folder))
        text = run(sys.executable, "-m", "depmt", *shlex.split(line), folder=folder)
    return text.partition("\n")[0].split("\t")


def record_interface():
    results = {name: cases.run_method(name) for name in cases.METHODS}
    results["mrd-gbs with blocks"] = cases.run_method("mrd-gbs", blocks="gene")
    if SINCE_0_2:
        results |= {name: make() for name, make in added.result_cases().items()}
    named = [name for name in depmt.__all__ if name not in (*RETURNED, "__version__")]
    record = {
        "names": depmt.__all__,
        "parameters": {name: cases.parameters(getattr(depmt, name)) for name in named},
        "flags": {name: cases.flags(shell(f"{name} --help")) for name in COMMANDS},
        "scenarios": cases.scenarios(shell("simulate --list")),
        "columns": {name: list(result.table) for name, result in results.items()},
        "details": {name: sorted(DETAILS & set(one.details)) for name, one in results.items()},
        "other columns": {
            "fit": list(cases.whole_fit().table),
            "audit": list(cases.small_audit().table),
            "blocks": list(results["decorrelated-bh-ks"].details["blocks"]),
        },
    }
    first = next(iter(record["scenarios"]))
    record["other columns"]["simulate"] = list(depmt.simulate(first, replicates=2, jobs=1))
    if SINCE_0_2:
        record["other columns"] |= {
            name: list(make()) for name, make in added.table_cases().items()
        }
        record["printed columns"] = {
            name: printed_columns(line) for name, line in added.COMMAND_LINES.items()
        }
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in part.items())
        + "\n}"
        if isinstance(part, dict)
        else f'"{title}": {json.dumps(part)}'
        for title, part in record.items()
    ]
    (OUT / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


def record_numbers():
    def plain(value):
        if pd.isna(value):
            return None
        return float(f"{value:.11g}") if isinstance(value, float) else value

    record = {
        name: {
            title: [plain(value) for value in column.tolist()] for title, column in make().items()
        }
        for name, make in (added if SINCE_0_2 else cases).number_cases().items()
    }
    (OUT / "numbers.json.gz").write_bytes(gzip.compress(json.dumps(record).encode(), mtime=0))


def write_files():
    result = cases.run_method("mrd-gbs")
    depmt.write(result, OUT / "result.tsv")
    depmt.write(result, OUT / "result.xlsx")
    values, sheet = cases.values(), cases.sheet()
    data = anndata.AnnData(
        values.T.to_numpy(),
        sheet.astype({"group": object, "patient": object, "subtype": object}).set_axis(
            sheet.index.astype(object)
        ),
        pd.DataFrame({"gene": result.table["gene"].astype(object)}).set_axis(
            values.index.astype(object)
        ),
    )
    depmt.annotate(data, depmt.analyze(data, method="mrd-gbs", **cases.GROUPS))
    data.write_h5ad(OUT / "annotated.h5ad")
    if SINCE_0_2:
        depmt.write(added.comparison(), OUT / "comparison.tsv.gz")
        depmt.write(depmt.enrich(cases.whole_fit(), added.SETS), OUT / "sets.tsv")
        depmt.write(added.reference(), OUT / "reference_v1.npz")


def save_from_r():
    with tempfile.TemporaryDirectory() as library:
        run("R", "CMD", "INSTALL", f"--library={library}", str(RELEASE / "r_bridge"))
        script = Path(__file__).resolve().with_suffix(".R")
        run("Rscript", str(script), R_LIBS=library, RETICULATE_PYTHON=sys.executable)


def save_pickles():
    with warnings.catch_warnings(action="ignore"):  # some are to hold a warning
        objects = cases.stored_objects() | (added.stored_objects() if SINCE_0_2 else {})
    # In one pickle, the results share their values.
    (OUT / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))


STEPS = {
    "interface": record_interface,
    "numbers": record_numbers,
    "files": write_files,
    "pickles": save_pickles,
    "r": save_from_r,
}

if __name__ == "__main__":
    if depmt.__version__ not in cases.RELEASES or RELEASE in Path(__file__).resolve().parents:
        sys.exit(f"Put a checkout of one of these releases on PYTHONPATH: {cases.RELEASES}.")
    if not cases.TABLE.exists():
        simulate_study()
    OUT.mkdir(exist_ok=True)
    for step in sys.argv[1:] or STEPS:
        STEPS[step]()
