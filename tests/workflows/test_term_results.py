"""Discoveries, files and refusals of an F-test."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import study
from scipy import stats

import depmt


@pytest.fixture(scope="module")
def data():
    return study(m=400, n=24, factors=2, changed=40, shift=6, levels="ABCD")


@pytest.fixture(scope="module")
def fit(data):
    return depmt.fit(*data, term="group")


def test_the_table_has_f_and_each_effect_and_the_summary_no_direction(fit):
    result = depmt.discover(fit, "bh")
    table = result.table
    assert list(table)[:5] == ["effect", "f", "df", "p_value", "bh_adjusted"]
    assert {"term_df", "effect_B", "effect_C", "effect_D", "mean_A", "n_D"} <= set(table)
    assert not {"t", "standard_error", "shrunken_effect"} & set(table)
    assert np.allclose(table["q_value"], stats.false_discovery_control(fit.table["p_value"]))
    assert "an F-test on 3 degrees of freedom" in result.summary()
    assert " up," not in result.summary()


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: depmt.discover(fit, alternative="greater"),
        lambda fit: depmt.discover(fit, "dab-pfa"),
        lambda fit: depmt.discover(fit, "deconfounded"),
        lambda fit: depmt.discover(fit, blocks="auto"),
        lambda fit: depmt.discover(fit, sets={"some": ["g1", "g2"]}),
        lambda fit: depmt.modules(fit, alternative="less"),
        lambda fit: depmt.bound(fit, ["g1"]),
        lambda fit: depmt.audit(fit),
    ],
)
def test_what_needs_a_direction_is_refused(fit, ask):
    with pytest.raises(depmt.InputError, match="needs a direction, and an F-test has none"):
        ask(fit)


def test_it_is_written_stored_and_reported(fit, tmp_path):
    result = pickle.loads(pickle.dumps(depmt.discover(fit, modules=True)))
    for name in ("result.xlsx", "result.h5ad", "result.tsv"):
        depmt.write(result, tmp_path / name)
    assert np.allclose(pd.read_csv(tmp_path / "result.tsv", sep="\t")["f"], fit.table["f"])
    depmt.write_report(result, tmp_path / "report.html")
    assert "F-test" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_modules_test_is_the_f_of_its_score(data):
    table, sheet = data
    found = depmt.modules(depmt.fit(table, sheet, term="group", moderate=False))
    assert len(found.table) > 1
    for name, row in found.table.iterrows():
        score = stats.zscore(table[found.membership == name].to_numpy(), axis=1).mean(axis=0)
        expected = stats.f_oneway(*score.reshape(6, 4).T).pvalue
        # Welch's variance and df can only make it larger.
        assert expected * 0.999 <= row["p_value"] <= max(expected**0.5, 1e-3)


def test_the_command_line_takes_a_term_and_writes_modules(data, fit, command, tmp_path):
    data[0].to_csv(tmp_path / "t.csv")
    data[1].to_csv(tmp_path / "s.csv")
    start = "run t.csv --samples s.csv --out r.tsv --modules-out m.tsv"
    assert command(f"{start} --term group")[0] == 0
    table, modules = (
        pd.read_csv(tmp_path / name, sep="\t", index_col=0) for name in ("r.tsv", "m.tsv")
    )
    assert np.allclose(table["f"], fit.table["f"])
    assert table["module"].value_counts().to_dict() == modules["size"].to_dict()
    assert command(f"{start} --group group --against A --method bh")[0] == 0
    assert pd.read_csv(tmp_path / "m.tsv", sep="\t")["contrast"].nunique() == 3
    assert "same name" in command(f"{start.replace('m.tsv', 'r.tsv')} --term group")[2]


def as_limma_writes_it(fit):
    table = fit.table
    annotations = pd.DataFrame(
        {"symbol": table.index, "entrez": np.arange(len(table))}, table.index
    )
    effects = table.filter(like="effect_").rename(columns=lambda name: f"group{name[-1]}")
    tests = {"AveExpr": 7.5, "F": table["f"], "P.Value": table["p_value"]}
    return annotations.join(effects).assign(**tests).sort_values("P.Value")


def test_limmas_table_is_adjusted_with_or_without_its_data(data, fit):
    top = as_limma_writes_it(fit)
    expected = depmt.discover(fit, "storey").table.loc[top.index]
    found = depmt.discover(depmt.from_limma(top), "storey").table
    assert np.allclose(found[["effect", "f", "q_value"]], expected[["effect", "f", "q_value"]])
    assert list(found.filter(like="effect_")) == ["effect_groupB", "effect_groupC", "effect_groupD"]
    assert list(found)[-3:] == ["symbol", "entrez", "AveExpr"]
    with_data = depmt.from_limma(top, data[0], samples=data[1], term="group")
    assert np.allclose(
        depmt.discover(with_data).table["q_value"],
        depmt.discover(fit).table["q_value"][top.index],
        atol=1e-4,
    )
    with pytest.raises(depmt.InputError, match="do not belong"):
        depmt.from_limma(top, data[0], samples=data[1], term="batch")
    with pytest.raises(depmt.InputError, match="Say which with term"):
        depmt.from_limma(top, data[0], samples=data[1], group="group", contrast=("A", "B"))


@pytest.mark.parametrize(
    "names",
    [("logFC.b", "logFC.c", "LR", "PValue"), ("baseMean", "log2FoldChange", "stat", "pvalue")],
)
def test_a_table_of_likelihood_ratios_keeps_its_p_values(names, tmp_path):
    rng = np.random.default_rng(0)
    ratio = rng.noncentral_chisquare(2, np.repeat([30, 1e-9], [20, 180]))
    columns = [*rng.normal(size=(2, 200)), ratio, stats.chi2.sf(ratio, 2)]
    top = pd.DataFrame(dict(zip(names, columns, strict=True)), [f"g{at}" for at in range(200)])
    result = depmt.discover(depmt.from_limma(top))
    assert np.allclose(result.table["q_value"], stats.false_discovery_control(columns[-1]))
    assert np.allclose(result.table["f"] * result.table["term_df"], ratio)
    depmt.write_report(result, tmp_path / "report.html")
