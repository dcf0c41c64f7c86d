"""Simulated inputs that several test files use."""

import json
import re
from pathlib import Path

import literal
import numpy as np
import pandas as pd

import depmt
from depmt.correlation.dense import DenseCorrelation
from depmt.model.fit import check_fit

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
FORMS = ["exponential", "linear", "equicorrelated"]
STRUCTURES = ["dense", "factor", *FORMS]


def study(seed=0, m=300, n=24, factors=0, changed=0, shift=3.0, missing=0.0, levels="AB"):
    """Return a table and its sheet. The first `changed` features are shifted in group A.

    `shift` is in standard errors, with alternating signs. Neighbouring samples share a patient.
    """
    rng = np.random.default_rng(seed)
    sheet = pd.DataFrame(
        {
            "group": np.resize(list(levels), n),
            "patient": np.arange(n) // len(levels) + 1,
            "age": rng.normal(50, 10, n).round(1),
            "batch": np.resize(["x", "x", "y", "z", "z"], n),
        },
        index=[f"s{number}" for number in range(n)],
    )
    loadings = rng.normal(size=(m, factors)) * np.sqrt(1.5 / max(factors, 1))
    values = loadings @ rng.normal(size=(factors, n)) + rng.normal(size=(m, n))
    in_a = (sheet["group"] == "A").to_numpy()
    standard_error = np.sqrt((1 + np.sum(loadings**2, axis=1)) * 2 / in_a.sum())
    values[:changed] += np.outer(
        shift * np.resize([1, -1], changed) * standard_error[:changed], in_a
    )
    level = rng.uniform(4, 12, (m, 1))
    values = level + values * np.sqrt(6 / rng.chisquare(6, (m, 1))) * 3 / level
    values[rng.random((m, n)) < missing] = np.nan
    return pd.DataFrame(values, [f"g{number}" for number in range(m)], sheet.index), sheet


def fit_groups(table, sheet, **options):
    return depmt.fit(table, sheet, **{"group": "group", "contrast": ("A", "B")} | options)


def model_of(fit):
    return check_fit(fit).model


def group_residuals(table, sheet):
    return table - table.T.groupby(sheet["group"]).transform("mean").T


def demo_study():
    """Return the real example's table and sheet. Its sample names have leading zeros."""
    sheet = pd.read_csv(DATA / "all_bcr_abl_samples.tsv", sep="\t", index_col=0, dtype={0: str})
    return depmt.read(DATA / "all_bcr_abl.tsv.gz").values, sheet


def random_loadings(rng, m, k):
    loadings = rng.normal(size=(m, k))
    return loadings * rng.uniform(0.2, 0.97, (m, 1)) / np.linalg.norm(loadings, axis=1)[:, None]


def factor_matrix(loadings):
    matrix = loadings @ loadings.T
    np.fill_diagonal(matrix, 1.0)
    return matrix


def block_study(seed=0, blocks=20, size=8, n=40, theta=0.7, form="exponential", missing=0.0):
    """Return paired differences with block correlation and no change, and the blocks' labels."""
    rng = np.random.default_rng(seed)
    root = np.linalg.cholesky(literal.block_matrix([0] * size, theta, form))
    values = (root @ rng.normal(size=(blocks, size, n))).reshape(-1, n)
    values *= rng.uniform(0.5, 2, (len(values), 1))
    values[rng.random(values.shape) < missing] = np.nan
    table = pd.DataFrame(values, [f"g{number}" for number in range(len(values))])
    return table, np.repeat([f"b{number}" for number in range(blocks)], size)


def structure(name, seed=0, m=25):
    """Return a correlation of one kind, and its full matrix. Blocks are uneven and scattered."""
    rng = np.random.default_rng(seed)
    if name in ("dense", "factor"):
        loadings = random_loadings(rng, m, 3)
        matrix = factor_matrix(loadings)
        dense = name == "dense"
        return DenseCorrelation(matrix) if dense else depmt.FactorCorrelation(loadings), matrix
    blocks = rng.permutation([0, 1, 1, 2, 2, 2, *rng.choice([3, 4], m - 6)]).tolist()
    theta = 0.7 if seed % 2 else {0: 0.1, 1: -0.6, 2: 0.5, 3: 0.8, 4: -0.02}
    matrix = literal.block_matrix(blocks, theta, name, q=3)
    return depmt.BlockCorrelation(blocks, theta, name, q=3), matrix


def peer_answers(package):
    """Return the cases that reference/make.R has put to an R package."""
    return json.loads((ROOT / "tests" / "reference" / "peers.json").read_text())[package]


def blocks(page, language):
    """Return the code of a Markdown page."""
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.S)
