"""LFQbench's precursors as proteins, beside median polish with limma; and a large table's time.

docs/phospho.md describes the results.
"""

import argparse
import resource
import time
import warnings

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option
from tables import print_header, print_row

import depmt

RECORD = Record("peptides", ("data", "summary", "method"))
CONTRAST = {"group": "mix", "contrast": ("A", "B"), "normalize": "none"}


def median_polish(block):
    """Return the samples' effects after ten sweeps, as R's medpolish makes them."""
    left, samples, peptides = block.to_numpy(copy=True), 0, 0
    with warnings.catch_warnings(action="ignore"):  # a sample may have no value
        for _ in range(10):
            across = np.nan_to_num(np.nanmedian(left, axis=1))
            down = np.nanmedian(left - across[:, None], axis=0)
            left -= across[:, None] + np.nan_to_num(down)
            samples, peptides = samples + down, peptides + across
    return pd.Series(samples + np.median(peptides), block.columns)


def spike_in():
    table, about, sheet = (
        pd.read_csv(real_data.FOLDER / f"spike_lfqbench{end}", sep="\t", index_col=0)
        for end in (".tsv.gz", "_features.tsv", "_samples.tsv")
    )
    truth = np.sign(about.groupby("protein")["true_log2fc_A_v_B"].first())
    fits = {
        "median polish": depmt.fit(
            table.groupby(about["protein"]).apply(median_polish), sheet, **CONTRAST
        ),
        "summarize_by": depmt.fit(table.join(about), sheet, summarize_by="protein", **CONTRAST),
    }
    for summary, fit in fits.items():
        for method in ("bh", "storey", "auto"):
            found = depmt.discover(fit, method).table.query("rejected")
            true = int(np.sum(np.sign(found["effect"]) == truth[found.index]))
            row = {"data": "spike_lfqbench", "summary": summary, "method": method}
            yield row | {"true": true, "false": len(found) - true}


def large(n_rows=500_000, n_samples=100):
    """Time a whole fit. The proteins have about 20 precursors, and some have many hundreds."""
    rng = np.random.default_rng(0)
    shares = rng.lognormal(0, 1.2, n_rows // 20)
    values = rng.normal(size=(n_rows, n_samples))
    values += rng.normal(20, 2, (n_rows, 1))
    values[rng.random(values.shape, np.float32) < 0.25] = np.nan
    sheet = pd.DataFrame({"mix": ["A", "B"] * (n_samples // 2)}).rename("s{}".format)
    table = pd.DataFrame(values, columns=sheet.index, copy=False)
    table["protein"] = [f"P{at}" for at in rng.choice(len(shares), n_rows, p=shares / shares.sum())]
    start = time.process_time()
    depmt.fit(table, sheet, summarize_by="protein", **CONTRAST)
    row = {"data": f"{n_rows} x {n_samples}", "summary": "summarize_by", "method": "fit"}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield row | {"seconds": time.process_time() - start, "gigabytes": peak}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", action="store_true", help="time the large table instead")
    add_out_option(parser)
    options = parser.parse_args()
    rows = list(large() if options.time else spike_in())
    print_header(*rows[0])
    for row in rows:
        print_row(*row.values())
    RECORD.save(
        [row | {"replicates": 1, "version": depmt.__version__} for row in rows], options.out
    )


if __name__ == "__main__":
    main()
