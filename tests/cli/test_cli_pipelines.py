"""Configuration, the JSON summary and --strict; and the examples of docs/pipelines.md."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, blocks, study
from scipy import sparse

import depmt

PAGE = ROOT / "docs" / "pipelines.md"
AIRWAY, CELLS, *REPEATED = re.findall(
    r"^depmt (.*)", "".join(blocks(PAGE, "bash")).replace("\\\n", ""), flags=re.M
)
STUDY = "table.tsv --samples sheet.tsv"
RUN = f"run {STUDY} --group tissue --contrast tumour normal --method bh"
CONFIG = """data = "table.tsv"
samples = "sheet.tsv"
group = "tissue"
contrast = ["tumour", "normal"]
method = "bh"
"""


def ran(command, line):
    status, out, err = command(line)
    assert status == 0, err
    return out


def summary(name="summary.json"):
    return json.loads(Path(name).read_text("utf-8"))


def test_airway_with_symbols_and_pathways(command, real_data):
    """The counts and the sets are real; which gene has which Entrez id and symbol is made up."""
    shutil.copy(real_data / "airway_samples.tsv", ".")
    counts = pd.read_csv(real_data / "airway_counts.tsv.gz", sep="\t", nrows=1500)
    counts.to_csv("airway_counts.tsv.gz", sep="\t", index=False)
    lines = next(real_data.glob("exports/wikipathways*.gmt")).read_text("utf-8").splitlines()[:60]
    Path("wikipathways.gmt").write_text("\n".join(lines), "utf-8")
    entrez = pd.Series(sorted({one for line in lines for one in line.split("\t")[2:]})[:1500])
    genes = pd.DataFrame({"id": counts["gene"] + ".7", "entrez": entrez, "symbol": "S" + entrez})
    genes.to_csv("genes.tsv", sep="\t", index=False)
    ran(command, AIRWAY)
    assert depmt.read("airway.xlsx").annotations["symbol"].iloc[0] == genes["symbol"][0]
    leading = depmt.read("pathways.xlsx").annotations["leading"].replace("", None).dropna()
    assert len(leading) > 20
    assert leading.str.fullmatch(r"S\d+(;S\d+)*").all()
    assert leading.iloc[0].split(";")[0] in Path("airway.html").read_text("utf-8")


def test_single_cells_by_type(command):
    rng = np.random.default_rng(0)
    obs = pd.DataFrame({"sample": np.arange(600) % 6, "cell_type": np.repeat(["T", "B"], 300)})
    obs["condition"] = np.where(obs["sample"] < 3, "treated", "control")
    obs.loc[:9, "cell_type"] = "rare"
    obs.loc[:59:6, "cell_type"] = "rare"
    means = np.tile(rng.gamma(2, 1, 150), (600, 1))
    means[(obs["cell_type"] == "B") & (obs["condition"] == "treated"), :8] *= 4
    counts = sparse.csr_matrix(rng.poisson(means).astype("f4"))
    obs = obs.rename(index=str)
    anndata.AnnData(counts.log1p(), obs, layers={"counts": counts}).write_h5ad("cells.h5ad")
    ran(command, f"{CELLS} --summary summary.json")
    table = pd.read_csv("by_type.tsv", sep="\t", index_col=0)
    assert list(table)[:2] == ["cell_type", "contrast"]
    assert table[table["cell_type"] == "B"]["rejected"].iloc[:8].all()
    found = summary()
    assert {one["level"]: one["counts"]["discoveries"] for one in found["results"]} == dict(
        table.groupby("cell_type")["rejected"].sum()
    )
    assert list(found["skipped"]) == ["rare"]
    assert "Skipped cell_type rare" in Path("by_type.html").read_text("utf-8")


def test_a_run_is_repeated_from_its_summary(command):
    shutil.copytree(DATA, "data")
    Path("study.toml").write_text(blocks(PAGE, "toml")[0])
    for line in REPEATED:
        ran(command, line)
    assert Path("again.tsv").read_bytes() == Path("result.tsv").read_bytes()
    found, table = summary(), pd.read_csv("result.tsv", sep="\t")
    assert set(found) == set(re.findall(r"`(\w+)`(?=[,` \w]* \|)", _schema_keys()))
    assert [one["name"] for one in found["results"]] == ["first", "both"]
    assert found["counts"]["discoveries"] == table["rejected"].sum() > 0
    assert found["counts"]["bh"] == (table["bh_adjusted"] <= 0.1).sum()
    digest = hashlib.sha256((DATA / "simulated_phospho.tsv").read_bytes()).hexdigest()
    assert found["checksums"][0] == {"file": "simulated_phospho.tsv", "sha256": digest}
    again = getattr(depmt, found["function"])(**found["options"])
    assert again["both"].rejected.sum() == found["results"][1]["counts"]["discoveries"]


def _schema_keys():
    section = PAGE.read_text("utf-8").partition("## The JSON summary")[2]
    return "\n".join(re.findall(r"^\| `.*? \|", section, flags=re.M))


@pytest.mark.parametrize("manager", ["snakemake", "nextflow"])
def test_the_command_in_a_workflow_runs(command, manager):
    table, sheet = study()
    sheet = sheet.assign(condition=sheet["group"].map({"A": "treated", "B": "control"}))
    table.to_csv("counts.tsv", sep="\t")
    sheet.assign(sex=np.repeat(["F", "M"], 12)).to_csv("samples.tsv", sep="\t")
    Path("contrasts.csv").write_text(blocks(PAGE, "csv")[0])
    Path("options.toml").write_text('method = "bh"')
    Path("depmt").mkdir()
    rule, process = (blocks(PAGE, name)[0] for name in ("snakemake", "nextflow"))
    files = {
        f"{side}.{name}": file
        for side, line in re.findall(r"(input|output): (.*)", rule)
        for name, file in re.findall(r'(\w+)="(.*?)"', line)
    }
    line = "".join(re.findall(r'"(.*)"', rule.partition("shell:")[2]))
    line = re.sub(r"\{(.*?):q\}", lambda found: files[found[1]], line)
    if manager == "nextflow":
        line = re.search(r"depmt run.*", process)[0]
        line = re.sub(r"\$(\w+)", lambda found: files[f"input.{found[1]}"], line)
    ran(command, line.removeprefix("depmt "))
    assert [one["name"] for one in summary(line.split()[-2])["results"]] == ["drug", "sex"]


@pytest.mark.parametrize(
    "line",
    [
        f"{RUN} --pair patient --no-moderate --subset tissue=tumour --subset tissue=normal",
        f"run {STUDY} --design '~ tissue + C(patient)' --coef 'tissue[T.tumour]' --method storey",
        f"run {STUDY} --group tissue --contrast-expression 'normal - tumour' --method by --trend",
        f"run {STUDY} --term tissue --method bh",
        f"run {STUDY} --group tissue --all-pairs --method bh",
        "run table.tsv --minus other.tsv --method bh",
        "run table.tsv --ratios --method bh",
        f"screen {STUDY} --group tissue --method bh --fdr overall",
        "adjust top.csv --method storey",
    ],
)
def test_every_kind_of_run_can_be_repeated(command, line):
    table = pd.read_csv("table.tsv", sep="\t", index_col=0)
    (table * 0.9).to_csv("other.tsv", sep="\t")
    Path("top.csv").write_text("id,logFC,t,P.Value\na,2.1,6,1e-4\nb,-0.2,-0.5,0.63\n")
    first = ran(command, f"{line} --summary summary.json")
    assert ran(command, f"{line.split()[0]} --config summary.json --summary again.json") == first
    assert summary("again.json") == summary()


def test_a_python_result_is_repeated_unless_it_came_from_memory(command):
    fit = depmt.fit("table.tsv", "sheet.tsv", design="~ tissue", coef=[0, -1], pair="patient")
    result = depmt.discover(fit, "by", alpha=0.2)
    Path("summary.json").write_text(result.to_json())
    depmt.write(result, "result.tsv")
    assert ran(command, "run --config summary.json") == Path("result.tsv").read_text()
    sheet = pd.read_csv("sheet.tsv", sep="\t", index_col=0)
    result = depmt.analyze("table.tsv", sheet, term="tissue", pair="patient", method="bh")
    Path("summary.json").write_text(result.to_json())
    assert summary()["counts"]["up"] is None
    assert "cannot hold 'samples'" in command("run --config summary.json")[2]
    ran(command, "run --config summary.json --samples sheet.tsv")


def test_a_changed_input_is_warned_of_and_strict_has_its_own_status(command):
    ran(command, f"{RUN} --pair patient --summary summary.json --strict")
    Path("sheet.tsv").write_text(Path("sheet.tsv").read_text() + "\n")
    assert command("run --config summary.json")[0] == 0
    status, _, err = command("run --config summary.json --strict --out a.tsv --summary a.json")
    assert (status, Path("a.tsv").exists()) == (3, True)
    assert err.startswith("Warning: Since summary.json was written, the content of 'sheet.tsv'")
    assert len(summary("a.json")["warnings"]) == 1
    Path("table.tsv").write_text(
        re.sub(r"\n\w+\t", "\n2-Sep\t", Path("table.tsv").read_text(), count=1)
    )
    assert command(f"{RUN} --pair patient --strict")[0] == 3


def test_flags_override_a_config(command):
    more = 'moderate = false\nmin-values = 3\ncovariate = "C(patient)"\ntrend = false\n'
    Path("a.toml").write_text(CONFIG + more, "utf-8-sig")
    flags = "--no-moderate --min-values 3 --covariate C(patient)"
    assert ran(command, "run --config a.toml") == ran(command, f"{RUN} {flags}")
    other = "--against tumour --moderate --covariate patient"
    assert ran(command, f"run --config a.toml {other}") == ran(
        command, f"run {STUDY} --group tissue --method bh --min-values 3 {other}"
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("alfa = 0.1", "'alfa' is no option of `depmt run`. Did you mean 'alpha'?"),
        ("alpha = [0.1, 0.2]", "at alpha: It takes X"),
        ("seed = 1.5", "Invalid value for '--seed'"),
        ('trend = "no"', "true or false"),
        ("fdr = 0.1", "--alpha"),
        ('table = "sheet.tsv"', "data and table are the same option"),
        ("alpha: 0.1", "is not TOML"),
        ('summary = "a.json"\nout = "no/a.tsv"', "does not exist"),
        ("schema = 2", "has schema 2"),
    ],
)
def test_a_bad_config_is_refused(command, more, message):
    Path("a.toml").write_text(CONFIG + more)
    status, out, err = command("run --config a.toml")
    assert (status, out, Path("a.json").exists()) == (2, "", False)
    assert message in err


def test_a_summary_is_not_written_over_by_its_repeat(command):
    ran(command, f"{RUN} --summary a.json")
    assert "is an input" in command("run --config a.json --summary a.json")[2]
