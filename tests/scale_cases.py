"""Simulated studies and the real tables, for the tests of scales and of samples."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import depmt
from depmt.core.errors import cautions

CASES = Path(__file__).parent / "preprocess" / "cases"
COMPARED = {"group": "group", "contrast": ("trt", "ctl")}


def case(name):
    return CASES / name / "table.tsv", CASES / name / "sheet.tsv"


def abundances(seed=0, n=8, m=600, changed=30, signs=(1, -1)):
    """Return simulated logs, in which the first features change fourfold in the first half."""
    rng = np.random.default_rng(seed)
    names = [f"s{number}" for number in range(n)]
    sheet = pd.DataFrame({"group": np.repeat(["trt", "ctl"], n // 2)}, names)
    values = rng.normal(20, 2, (m, 1)) + rng.normal(size=(m, n)) * rng.lognormal(-1.2, 0.3, (m, 1))
    values[:changed, : n // 2] += 2 * np.resize(signs, changed)[:, None]
    return pd.DataFrame(values, columns=names), sheet


def warnings_of(*data, function=depmt.fit, **options):
    """Return a fit's warnings, which must be both issued and kept with it."""
    if function is depmt.fit and "design" not in options:
        options = COMPARED | options
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", UserWarning)
        kept = cautions(function(*data, **options).notes)
    assert sorted(kept) == sorted(str(one.message) for one in issued)
    return kept


@cache
def real_table(folder, name):
    """Return the values, the sheet and the annotations."""
    sheet = pd.read_csv(
        folder / f"{name.removesuffix('_counts')}_samples.tsv", sep="\t", index_col=0
    )
    table = pd.read_csv(folder / f"{name}.tsv.gz", sep="\t", index_col=0)
    return table[sheet.index].astype(float), sheet, table.drop(columns=sheet.index)
