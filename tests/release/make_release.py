"""Record what release 0.1.0 offers, computes and writes.

    git worktree add ../release 3b53cf7
    PYTHONPATH=../release python tests/release/make_release.py

The records are the promise: never make them again with later code to get a test to pass.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import release_cases as cases
from release_cases import FILES

import depmt

RELEASE = Path(depmt.__file__).resolve().parents[1]
COMMANDS = ["demo", "run", "screen", "adjust", "audit", "simulate"]
# These classes are returned to programs, and never built by them.
RETURNED = ["Audit", "Fit", "InputError", "Result"]
# The details that the manual names. The others are private.
DETAILS = {
    *("alpha", "alternative", "version", "contrast", "requested_method", "reason", "seed"),
    *("options", "prior_df", "factors", "variance_explained", "theta", "form", "blocks"),
    *("p", "v", "threshold", "fdp_curve", "gamma", "pruned"),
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


def run(*command, folder=FILES, **variables):
    environment = os.environ | {"PYTHONPATH": str(RELEASE)} | variables
    done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True)
    return done.stdout.decode()


def shell(line):
    return run(sys.executable, "-m", "depmt", *line.split())


def record_interface():
    results = {name: cases.run_method(name) for name in cases.METHODS}
    results["mrd-gbs with blocks"] = cases.run_method("mrd-gbs", blocks="gene")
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
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in part.items())
        + "\n}"
        if isinstance(part, dict)
        else f'"{title}": {json.dumps(part)}'
        for title, part in record.items()
    ]
    (FILES / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


def record_numbers():
    def plain(value):
        if pd.isna(value):
            return None
        return float(f"{value:.11g}") if isinstance(value, float) else value

    record = {
        name: {
            title: [plain(value) for value in column.tolist()] for title, column in make().items()
        }
        for name, make in cases.number_cases().items()
    }
    (FILES / "numbers.json.gz").write_bytes(gzip.compress(json.dumps(record).encode(), mtime=0))


def write_files():
    result = cases.run_method("mrd-gbs")
    depmt.write(result, FILES / "result.tsv")
    depmt.write(result, FILES / "result.xlsx")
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
    data.write_h5ad(FILES / "annotated.h5ad")


def save_from_r():
    with tempfile.TemporaryDirectory() as library:
        run("R", "CMD", "INSTALL", f"--library={library}", str(RELEASE / "r_bridge"))
        script = Path(__file__).resolve().with_suffix(".R")
        run("Rscript", str(script), R_LIBS=library, RETICULATE_PYTHON=sys.executable)


if __name__ == "__main__":
    if depmt.__version__ != "0.1.0" or RELEASE in Path(__file__).resolve().parents:
        sys.exit("Put a checkout of release 0.1.0 (commit 3b53cf7) on PYTHONPATH.")
    simulate_study()
    record_interface()
    record_numbers()
    write_files()
    save_from_r()
