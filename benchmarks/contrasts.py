"""Real contrasts, judged by the samples left out: depmt beside limma, Storey's q-values and sva.

docs/power.md describes the measure. sva with limma needs rpy2 and r-bioc-sva.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import real_contrasts
import rivals
from records import Record, add_out_option

import depmt

RECORD = Record("contrasts", ("study", "contrast", "n", "with_reference", "method"))
METHODS = ("limma", "storey", "auto", "sva")
SIZES = [(5, False), (10, False), (20, False), (3, True), (6, True)]
ALPHA = 0.1
# A cell counts if limma or auto nets so many; and this is added to both sides of a ratio.
LEAST_NET, DAMPING = 5, 2


def _sva_signs(draw):
    """sva takes no missing value, so it gets the complete rows."""
    complete, signs = np.isfinite(draw.values).all(axis=1), np.zeros(len(draw.values))
    patients = pd.get_dummies(draw.sheet.get("pair", 0 * draw.sheet["group"]), dtype=float)
    design, counts = np.c_[patients, draw.sheet["group"]], draw.options["scale"] == "counts"
    q_value, sign = rivals.sva_tests(draw.values[complete], design, counts)
    signs[complete] = np.where(q_value <= ALPHA, sign, 0)
    return signs


def judged(draw, methods):
    """Yield a row for each method: its discoveries, and how the other samples see them."""
    fit = depmt.fit(draw.values, draw.sheet, **draw.options)
    for method in methods:
        about = {}
        if method == "sva":
            signs = _sva_signs(draw)
        else:
            borrowed = {"reference": draw.reference} if method == "auto" else {}
            result = depmt.discover(fit, method.replace("limma", "bh"), alpha=ALPHA, **borrowed)
            signs = np.where(result.rejected, np.sign(result.table["statistic"]), 0)
            if method == "auto":
                about["adjusted"] = float(result.method == "mrd-gbs")
                about["unsound"] = float("unsound" in result.details)
        agreement = signs * draw.sign
        counts = {"found": np.count_nonzero(signs), "disagreeing": np.sum(agreement < 0)}
        yield {"method": method, **counts, "net": agreement.sum(), **about}


def cells(table):
    """Return the net discoveries of the cells that count, with a column for each method."""
    net = table.pivot(index=list(RECORD.keys[:-1]), columns="method", values="net")
    return net[net[["limma", "auto"]].max(axis=1) >= LEAST_NET]


def summary(table):
    """Return a row for each method: its ratio to limma, its losses, and the ceiling on its FDR."""
    net = cells(table).clip(lower=0) + DAMPING
    ratios = net.div(net["limma"], axis=0)
    return pd.DataFrame(
        {
            "cells": ratios.count(),
            "ratio": np.exp(np.log(ratios).mean()),
            "behind": (ratios < 0.8).sum(),
            "least": ratios.min(),
            "ceiling": table.groupby("method")["ceiling"].mean(),
        }
    )


def measure(contrast, n, with_reference, options):
    """Return a cell's rows, or None if the study is too small for it."""
    methods = [one for one in options.methods if not (with_reference and one == "sva")]
    draws = [
        real_contrasts.draw(contrast, n, number, options.features, with_reference)
        for number in range(options.draws if methods else 0)
    ]
    if not draws or any(draw is None for draw in draws):
        return None
    runs = pd.DataFrame([row for draw in draws for row in judged(draw, methods)])
    runs["ceiling"] = 2 * runs["disagreeing"] / runs["found"].clip(lower=1)
    about = {"study": contrast.name, "contrast": contrast.label, "n": n}
    return (
        runs.groupby("method", sort=False, as_index=False)
        .mean()
        .assign(**about, with_reference=int(with_reference), replicates=options.draws)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("studies", nargs="*", help="all by default")
    add("--methods", nargs="+", choices=METHODS, default=METHODS)
    add("--draws", type=int, default=8)
    add("--features", type=int, default=2500, help="drawn at random for each study")
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for contrast in real_contrasts.contrasts():
        for size in SIZES if contrast.name in (options.studies or [contrast.name]) else ():
            if (rows := measure(contrast, *size, options)) is not None:
                RECORD.save(rows, options.out)
    table = RECORD.read(options.out)
    if {"limma", "auto"} <= set(table["method"]):
        aside = table["study"].isin(real_contrasts.SET_ASIDE).rename("set_aside")
        for key, rows in table.groupby([table["with_reference"], aside]):
            print(
                "With a reference: {}; set aside: {}".format(*key), summary(rows).round(3), sep="\n"
            )


if __name__ == "__main__":
    main()
