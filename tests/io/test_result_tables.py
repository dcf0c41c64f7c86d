"""The tables of limma, edgeR and DESeq2, with no R."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt

COMPARISON = {"group": "group", "contrast": ("A", "B")}


@pytest.fixture(scope="module")
def data():
    table, sheet = study(factors=2, changed=30)
    fit = fit_groups(table, sheet)
    top = fit.table[["effect", "t", "p_value"]].set_axis(["logFC", "t", "P.Value"], axis=1)
    return (
        table,
        sheet,
        fit,
        top.assign(**{"adj.P.Val": depmt.adjust(top["P.Value"])}).sort_values("P.Value"),
    )


def as_program(top, program):
    z = np.sign(top["t"]) * stats.norm.isf(top["P.Value"] / 2)
    columns = {
        "limma": top,
        "edgeR LRT": {"logFC": top["logFC"], "LR": z**2, "PValue": top["P.Value"]},
        "edgeR QL": {"logFC": top["logFC"], "F": top["t"] ** 2, "PValue": top["P.Value"]},
        "edgeR exact": {"logFC": top["logFC"], "PValue": top["P.Value"]},
        # Shrinkage can give a fold change the other sign.
        "DESeq2": {"log2FoldChange": top["logFC"] - 0.1, "stat": z, "pvalue": top["P.Value"]},
        "DESeq2 LRT": {"log2FoldChange": top["logFC"], "stat": z**2, "pvalue": top["P.Value"]},
    }
    return pd.DataFrame(columns[program])


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    "program", ["limma", "edgeR LRT", "edgeR QL", "edgeR exact", "DESeq2", "DESeq2 LRT"]
)
def test_p_values_take_their_sign_from_the_statistic(data, saved, program, alternative):
    _, _, fit, top = data
    result = depmt.discover(
        depmt.from_limma(saved(as_program(top, program).to_csv())), alternative=alternative
    )
    expected = depmt.discover(fit, "bh", alternative=alternative).table.loc[top.index]
    assert_allclose(result.table[["p_value", "q_value"]], expected[["p_value", "q_value"]])
    assert result.method == "bh"


@pytest.mark.parametrize("method", ["auto", "bsd", "dby", "pfa"])
def test_with_the_matrix_every_method_is_available(data, method):
    table, sheet, fit, top = data
    found = depmt.discover(depmt.from_limma(top, table, samples=sheet, **COMPARISON), method)
    assert_array_equal(found.rejected, depmt.discover(fit, method).table["rejected"][top.index])
    assert_array_equal(found.table["t"], top["t"])


@pytest.mark.parametrize("method", ["auto", "mrd-csx", "bsd", "dbh", "pfa", "decorrelated-bh-ks"])
def test_without_it_they_need_a_known_correlation(data, method):
    top, known = data[3].loc[data[0].index], {"blocks": np.arange(300) // 5, "theta": 0.3}
    found = depmt.discover(depmt.from_limma(top), method, **known)
    assert np.sum(found.rejected != depmt.discover(data[2], method, **known).rejected) <= 2 * (
        "ks" in method
    )
    with pytest.raises(depmt.InputError, match="needs the expression matrix.*blocks and theta"):
        depmt.discover(
            depmt.from_limma(top), method, blocks=known["blocks"] if method == "auto" else None
        )


def test_a_cut_table_gets_a_warning(data):
    top = data[3]
    for cut in (top.head(10), top[top["P.Value"] < 0.7], as_program(top, "DESeq2").head(100)):
        with pytest.warns(UserWarning, match="cut to its top rows"):
            assert "No adjustment" in depmt.discover(depmt.from_limma(cut)).summary().replace(
                "\n" + " " * 13, " "
            )


def test_repeated_ids_and_missing_p_values(data):
    top = data[3].reset_index(names="ID").replace({"ID": {"g1": "g0"}})
    top.loc[7, ["t", "P.Value"]] = np.nan
    table = depmt.discover(depmt.from_limma(top)).table
    assert table.index.tolist() == top["ID"].tolist()
    assert np.flatnonzero(table["status"] != "tested").tolist() == [7]


def test_bad_tables(data):
    table, sheet, _, top = data
    cases = {
        "no column logFC": top.rename(columns={"logFC": "groupB"}),
        "not a table of limma": table,
        "not between 0 and 1": top.assign(**{"P.Value": top["P.Value"] * 100}),
        "one-sided test": top.assign(**{"P.Value": top["P.Value"] / 2}),
        "treat": top.assign(t=top["t"].where(top["t"].abs() > 1, 0)),
    }
    for message, given in cases.items():
        with pytest.raises(depmt.InputError, match=message):
            depmt.from_limma(given)
    for message, (expression, options) in {
        "Swap the contrast": (table, {"contrast": ("B", "A")}),
        "do not belong": (table.set_axis(table.index[::-1]), {}),
        "lacks 'g0'": (table[1:], {}),
        "give expression too": (None, {}),
    }.items():
        with pytest.raises(depmt.InputError, match=message):
            depmt.from_limma(top, expression, samples=sheet, **COMPARISON | options)


def test_adjust_command(data, command):
    table, sheet, fit, top = data
    for name, frame in {
        "top.csv": top,
        "x.csv": table,
        "s.csv": sheet,
        "r.csv": table.T.corr() * 0 + np.eye(300),
    }.items():
        frame.to_csv(name)
    status, out, _ = command(
        "adjust top.csv --expression x.csv --samples s.csv --group group --contrast A B"
    )
    assert status == 0
    assert_allclose(
        pd.read_csv(io.StringIO(out), sep="\t")["q_value"],
        depmt.discover(fit).table["q_value"][top.index],
    )
    assert "taken as known" in command("adjust top.csv --correlation r.csv")[2]
    assert "--expression" in command("adjust top.csv --method dbh")[2]


@pytest.mark.parametrize(
    ("name", "p", "statistic"),
    [("limma_topTable_GSE42872", "P.Value", "t"), ("deseq2_results_airway", "pvalue", "stat")],
)
def test_real_tables(real_data, command, name, p, statistic):
    path = real_data / "exports" / f"{name}.csv.gz"
    given = pd.read_csv(path, index_col=0, keep_default_na=False, na_values="NA")
    assert command(f"adjust {path} --alternative greater --out raised.tsv")[0] == 0
    found = pd.read_csv("raised.tsv", sep="\t", index_col=0)
    expected = np.where(given[statistic] > 0, given[p] / 2, 1 - given[p] / 2)
    assert_allclose(found["p_value"], expected, 1e-9, 1e-300)
    assert_array_equal(found["rejected"], depmt.adjust(expected) <= 0.05)


def test_headings_in_capitals():
    t = np.linspace(-3, 3, 41)
    table = pd.DataFrame({"LOGFC": t / 2, "T": t, "P.VALUE": 2 * stats.t.sf(np.abs(t), 5)})
    assert_allclose(depmt.from_limma(table).table["t"], t)
