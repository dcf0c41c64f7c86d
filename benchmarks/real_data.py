"""Real data sets, as pools of null samples and as the real contrasts that they hold.

ALL comes from R (Debian: r-bioc-all). The others are read from the folder named by DEPMT_DATA,
by default ../shared/data beside the checkout.
"""

import os
import subprocess
from dataclasses import dataclass, replace
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

import depmt
from depmt.simulation.spike_in import Pool

FOLDER = Path(os.environ.get("DEPMT_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Study:
    """`pool` has no group difference; `residuals` are those of the contrast with these effects.

    `blocks` labels each phosphosite with its protein; other features are clustered.
    """

    pool: Pool
    residuals: Pool
    effect: np.ndarray
    t: np.ndarray
    blocks: np.ndarray | str = "auto"


def _read(name):
    table = depmt.read(FOLDER / f"{name}.tsv.gz").values
    sheet = pd.read_csv(FOLDER / f"{name}_samples.tsv", sep="\t", index_col=0)
    return table.to_numpy(), sheet.loc[table.columns], table.index


def from_r(expression):
    code = f"library(ALL); data(ALL); write.csv({expression})"
    printed = subprocess.run(["Rscript", "-e", code], check=True, capture_output=True).stdout
    return pd.read_csv(BytesIO(printed), index_col=0)


def _two_groups(values, tested, reference, pool=None):
    groups = [values[:, tested], values[:, reference]]
    residuals = np.hstack([part - np.nanmean(part, axis=1, keepdims=True) for part in groups])
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], [tested.sum(), reference.sum()])})
    table = depmt.fit(np.hstack(groups), sheet, group="group", contrast=("a", "b")).table
    return Study(
        Pool(residuals if pool is None else pool, paired=False),
        Pool(residuals, paired=False),
        table["effect"].fillna(0).to_numpy(),
        table["t"].to_numpy(),
    )


def _pairs(name):
    values, sheet, ids = _read(name)
    columns = sheet.assign(column=range(len(sheet))).pivot(index="pair", columns="group")["column"]
    differences = values[:, columns["tumour"]] - values[:, columns["normal"]]
    kept = np.isfinite(differences).sum(axis=1) >= min(20, len(columns))
    differences = differences[kept]
    table = depmt.fit_paired(differences).table
    effect = table["effect"].to_numpy()
    pool = Pool(differences - effect[:, None], paired=True)
    blocks = ids[kept].str.extract(r"__(.*):")[0].to_numpy() if "phospho" in name else "auto"
    return Study(pool, pool, effect, table["t"].to_numpy(), blocks)


def _leukaemia(lineages):
    values, sheet = from_r("exprs(ALL)").to_numpy(), from_r("pData(ALL)")
    b_cell, fusion = sheet["BT"].str.startswith("B").to_numpy(), sheet["mol.biol"].to_numpy()
    if lineages:
        return _two_groups(values, b_cell, ~b_cell)
    tested, reference = b_cell & (fusion == "BCR/ABL"), b_cell & (fusion == "NEG")
    return _two_groups(values, tested, reference, pool=values[:, b_cell])


def _ovarian():
    values, sheet, ids = _read("ovarian_phospho")
    kept = np.isfinite(values).mean(axis=1) >= 0.5
    values = values[kept]
    tested = (sheet["mrna_subtype"] == "Mesenchymal").to_numpy()
    study = _two_groups(values, tested, sheet["mrna_subtype"].notna().to_numpy() & ~tested, values)
    return replace(study, blocks=ids[kept].str.extract(r"(.*)-")[0].to_numpy())


def _prostate():
    values, sheet, _ = _read("singh2002_prostate")
    cancer = (sheet["group"] == "cancer").to_numpy()
    return _two_groups(values, cancer, ~cancer, pool=values[:, cancer])


STUDIES = {
    "ALL": lambda: _leukaemia(lineages=False),
    "colon": lambda: _pairs("colon_paired_phospho"),
    "ovarian": _ovarian,
    "prostate": _prostate,
    "ALL-lineages": lambda: _leukaemia(lineages=True),
    "colon-protein": lambda: _pairs("colon_paired_protein"),
    "liver": lambda: _pairs("liver_paired_mrna"),
}


@cache
def load(name):
    """Return one of STUDIES."""
    return STUDIES[name]()
