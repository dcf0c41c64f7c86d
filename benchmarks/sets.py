"""The set-level FDR and power of `enrich` and of the K-S tests, beside limma's camera and fry."""

import argparse
import os
import time
import warnings
from functools import cache

import numpy as np
import pandas as pd
import set_studies
from records import Record, add_out_option

import depmt

ALPHA = 0.1
RECORD = Record("sets", ("data", "design", "n1", "n2", "sets", "signal", "method"))
TIMING = Record("sets_time", ("features", "samples", "sets", "missing", "question"))
CELLS = [
    ("ALL", "groups", 20, 20, "modules", "none"),
    ("ALL", "groups", 20, 20, "modules", "shift"),
    ("ALL", "groups", 20, 20, "random", "shift"),
    ("ALL", "groups", 20, 20, "modules", "part"),
    ("ALL", "groups", 20, 20, "modules", "widespread"),
    ("ALL", "groups", 20, 20, "modules", "aligned"),
    ("ALL", "groups", 20, 20, "random", "background"),
    ("ALL", "groups", 20, 20, "modules", "background"),
    ("ALL", "confounded", 20, 20, "modules", "shift"),
    ("ALL", "groups", 3, 3, "modules", "shift"),
    ("lcl", "groups", 6, 6, "modules", "shift"),
    ("colon-phospho", "groups", 20, 20, "proteins", "shift"),
    ("colon-phospho", "pairs", 12, 12, "proteins", "shift"),
    ("colon-phospho", "unequal", 10, 30, "modules", "shift"),
    ("colon-phospho", "covariate", 15, 15, "modules", "shift"),
    ("colon-phospho", "subjects", 16, 16, "proteins", "shift"),
    ("colon-phospho", "groups", 20, 20, "modules", "real"),
    # These two data sets were set aside until the method was fixed.
    ("ovarian", "groups", 15, 46, "proteins", "none"),
    ("ovarian", "groups", 15, 46, "proteins", "shift"),
    ("ovarian", "groups", 15, 46, "modules", "shift"),
    ("ovarian", "groups", 15, 46, "random", "shift"),
    ("liver", "pairs", 12, 12, "modules", "shift"),
    ("liver", "pairs", 12, 12, "modules", "real"),
    ("liver", "unequal", 6, 12, "modules", "shift"),
]
METHODS = (
    "changed",
    "enriched",
    "deconfounded",
    "ks",
    "ks-paper",
    "fry",
    "camera",
    "camera-estimated",
)

# Neither takes missing values, so a gap gets its feature's mean. fry gets subjects as a block.
_LIMMA = """
function(values, design, n, sets, counts, block) {
  y <- matrix(values, ncol = n)
  design <- matrix(design, nrow = n)
  index <- split(seq_along(sets), sets)
  if (counts) y <- limma::voom(edgeR::calcNormFactors(edgeR::DGEList(y)), design)
  fry <- if (anyDuplicated(block)) {
    some <- y[seq(1, nrow(y), length.out = 100), ]
    correlation <- limma::duplicateCorrelation(some, design, block = block)$consensus
    limma::fry(y, index, design, block = block, correlation = correlation, sort = "none")
  } else {
    limma::fry(y, index, design, sort = "none")
  }
  camera <- function(given) limma::camera(y, index, design, inter.gene.cor = given, sort = FALSE)
  c(fry$FDR, camera(0.01)$FDR, camera(NA)$FDR)
}
"""


@cache
def _limma():
    os.environ.setdefault("RPY2_CFFI_MODE", "ABI")
    from rpy2 import robjects

    return robjects.r(_LIMMA), robjects.FloatVector


def limma_q_values(table, sheet, options, sets, tested):
    """Return the q-values of fry, and of camera with its preset and its estimated correlation."""
    values = table[tested].T.fillna(table[tested].mean(axis=1)).T.to_numpy()
    others = [options[name] for name in ("pair", "covariates") if name in options]
    columns = [pd.get_dummies(sheet[name], drop_first=True) for name in others]
    design = np.column_stack([np.ones(len(sheet)), *columns, sheet["group"] == "A"])
    block = sheet.get("subject", np.arange(len(sheet)))
    function, vector = _limma()
    flat = [
        vector(np.asarray(one, float).ravel("F")) for one in (values, design, sets[tested], block)
    ]
    found = function(*flat[:2], len(sheet), flat[2], options["scale"] == "counts", flat[3])
    rows = np.array(found).reshape(3, -1)
    return dict(
        zip(METHODS[-3:], (pd.Series(q, np.unique(sets[tested])) for q in rows), strict=True)
    )


def replicate(cell, methods, seed):
    """Return each method's false discovery proportion and power in one mock study."""
    table, sheet, options, sets, changed = set_studies.study(*cell, np.random.default_rng(seed))
    fit = depmt.fit(table, sheet, **options)
    tested, q_values = (fit.table["status"] == "tested").to_numpy(), {}
    for question in {"changed", "enriched"} & set(methods):
        q_values[question] = depmt.enrich(fit, sets, question=question).table["q_value"]
    if "deconfounded" in methods:
        q_values["deconfounded"] = depmt.enrich(fit, sets, method="deconfounded").table["q_value"]
    if "ks" in methods:
        blocks = depmt.estimate_theta(fit, sets, "equicorrelated")
        ours = depmt.discover(fit, "decorrelated-ks", correlation=blocks, alpha=ALPHA)
        q_values["ks"] = ours.details["blocks"]["ks_adjusted"]
        if "ks-paper" in methods:  # as published, with the estimate taken as known
            known = depmt.BlockCorrelation(sets, blocks.theta, "equicorrelated")
            paper = depmt.discover(fit, "decorrelated-bh-ks", correlation=known, alpha=ALPHA)
            q_values["ks-paper"] = paper.details["blocks"]["ks_adjusted"]
    if set(METHODS[-3:]) & set(methods):
        q_values |= limma_q_values(table, sheet, options, sets, tested)
    measured = {}
    for method in methods:
        q = q_values[method]
        true = changed[q.index[q <= ALPHA].astype(int)]
        power = true.sum() / changed.sum() if changed.any() else np.nan
        measured[method] = (~true).sum() / max(len(true), 1), power
    return measured


def measure(cell, methods, replicates):
    """Return a row for each method. Under a background, every set has changed at all."""
    if cell[-1] == "background":
        methods = [one for one in methods if one.startswith(("enriched", "camera"))]
    if cell[1] != "confounded":
        methods = [one for one in methods if one != "deconfounded"]
    found = [replicate(cell, methods, seed) for seed in range(replicates if methods else 0)]
    rows = []
    for method in methods:
        fdp, power = np.array([one[method] for one in found]).T
        figures = {"fdr": fdp.mean(), "fdr_se": fdp.std(ddof=1) / np.sqrt(replicates)}
        keys = dict(zip(RECORD.keys, (*cell, method), strict=True))
        rows.append(keys | {"replicates": replicates} | figures | {"power": power.mean()})
    return rows


def timings(m=20_000, n_sets=5000):
    """Time `enrich` on simulated values with 10 factors, and sets of 10 to 500 features."""
    rng = np.random.default_rng(0)
    ids = np.array([f"g{number}" for number in range(m)], dtype=object)
    sizes = np.exp(rng.uniform(np.log(10), np.log(500), n_sets)).astype(int)
    sets = {f"set{at}": list(rng.choice(ids, size, replace=False)) for at, size in enumerate(sizes)}
    for n, missing, question in ((40, 0, "changed"), (100, 0, "changed"), (100, 0.2, "enriched")):
        values = rng.normal(size=(m, 10)) @ rng.normal(size=(10, n)) / 3 + rng.normal(size=(m, n))
        values[rng.random((m, n)) < missing] = np.nan
        sheet = pd.DataFrame({"group": np.resize(["A", "B"], n)}, [f"s{at}" for at in range(n)])
        table = pd.DataFrame(values, ids, sheet.index)
        fit = depmt.fit(table, sheet, group="group", contrast=("A", "B"), scale="log")
        start = time.process_time()
        depmt.enrich(fit, sets, question=question)
        keys = dict(zip(TIMING.keys, (m, n, n_sets, missing, question), strict=True))
        yield keys | {"replicates": 1, "cpu_seconds": time.process_time() - start}


def manual_table(folder):
    """Return the table of docs/sets.md: FDR / power, for each cell and method."""
    rows = RECORD.read(folder).set_index(list(RECORD.keys))
    shown = ["changed", "fry", "enriched", "camera", "camera-estimated", "ks", "ks-paper"]
    lines = [["data", "design", "sets", "signal", *shown], ["---"] * (4 + len(shown))]
    for cell in CELLS:
        found = [rows.loc[key] if (key := (*cell, one)) in rows.index else None for one in shown]
        texts = ["" if row is None else f"{row.fdr:.2f}/{row.power:.2f}" for row in found]
        name, design, n1, n2, *rest = cell
        design = f"{n1} pairs" if design == "pairs" else f"{n1}:{n2} {design}"
        texts = [text.removesuffix("/nan") for text in texts]
        lines.append([name, design.removesuffix(" groups"), *rest, *texts])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", help="only these data sets")
    parser.add_argument("--signal", nargs="+", help="only these signals")
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--time", action="store_true", help="time 5,000 sets instead")
    parser.add_argument("--table", action="store_true", help="print the manual's table instead")
    add_out_option(parser)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if arguments.table:
        print(manual_table(arguments.out))
        return
    if arguments.time:
        TIMING.save(rows := list(timings()), arguments.out)
        print(pd.DataFrame(rows).to_string(index=False))
        return
    for cell in CELLS:
        chosen = cell[0] in (arguments.data or cell) and cell[-1] in (arguments.signal or cell)
        if chosen and (rows := measure(cell, arguments.method, arguments.replicates)):
            RECORD.save(rows, arguments.out)
            figures = [f"{row['method']} {row['fdr']:.2f}/{row['power']:.2f}" for row in rows]
            print(*cell, "|", ", ".join(figures), flush=True)


if __name__ == "__main__":
    main()
