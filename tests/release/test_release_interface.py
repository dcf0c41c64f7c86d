"""A program written against release 0.1.0 keeps working. Additions pass; removals do not."""

import io
import json
import shlex
from functools import partial

import pandas as pd
import pytest
import release_cases as cases
from matplotlib.figure import Figure
from release_cases import FILES, GROUPS, METHODS, SHEET, TABLE

import depmt

RELEASED = json.loads((FILES / "interface.json").read_text())
# The one default that a later release may improve. Change it here, and leave the record alone.
SCREEN_METHOD = "auto"
RELEASED["flags"]["screen"]["--method"]["default"] = SCREEN_METHOD

ATTRIBUTES = {
    "Dataset": "values annotations samples set_aside notes",
    "Fit": "table contrast prior_df notes",
    "Result": "rejected table method guarantee notes details summary",
    "Audit": "table verdicts notes details summary",
    "FactorCorrelation": "loadings",
    "BlockCorrelation": "blocks theta form q",
    "estimate_factors": "loadings remainder",
    "estimate_theta": "blocks theta form q notes details",
}
READING = {
    **{"quantity": None, "min_localization": 0.5, "layer": None, "sum_by": None},
    **{"encoding": "utf-8", "decimal": "."},
}
STUDY = f"{shlex.quote(str(TABLE))} --samples {shlex.quote(str(SHEET))}"
COMPARISON = "--group group --contrast A B"
TOP_TABLE = cases.as_top_table(pd.read_csv(FILES / "result.tsv", sep="\t", index_col=0))


def assert_columns_kept(found, released):
    """New columns may come after the released ones, and before the input's annotations."""
    own = [name for name in released if name not in cases.ANNOTATIONS]
    assert list(found)[: len(own)] == own
    assert list(found)[len(found.columns) - len(released) + len(own) :] == released[len(own) :]


def test_names():
    assert set(RELEASED["names"]) <= set(depmt.__all__)
    assert all(hasattr(depmt, name) for name in RELEASED["names"])
    assert issubclass(depmt.InputError, ValueError)


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_parameters(name):
    released, found = RELEASED["parameters"][name], cases.parameters(getattr(depmt, name))
    by_name = {one[0]: one for one in found}
    for position, (parameter, kind, default) in enumerate(released):
        if kind == "VAR_KEYWORD":  # what it takes is tested by calls, below
            continue
        assert parameter in by_name
        assert by_name[parameter][1] in (kind, "POSITIONAL_OR_KEYWORD"), parameter
        if kind == "POSITIONAL_OR_KEYWORD":
            assert found[position][0] == parameter
        if (name, parameter) == ("screen", "method"):
            default = repr(SCREEN_METHOD)
        assert default in (None, by_name[parameter][2]), parameter
    required = {one[0] for one in found if one[2] is None and not one[1].startswith("VAR")}
    assert required <= {one[0] for one in released}


def test_attributes():
    for name, instance in cases.objects().items():
        assert name.islower() or isinstance(instance, getattr(depmt, name))
        assert [one for one in ATTRIBUTES[name].split() if not hasattr(instance, one)] == [], name
        if "summary" in ATTRIBUTES[name]:
            assert isinstance(instance.summary(), str)


@pytest.mark.parametrize("name", RELEASED["columns"])
def test_a_methods_columns_and_details(name):
    method, _, blocks = name.partition(" with ")
    result = cases.run_method(method, **{"blocks": "gene"} if blocks else {})
    assert_columns_kept(result.table, RELEASED["columns"][name])
    assert result.table.index.tolist() == cases.values().index.tolist()
    assert result.rejected.dtype == bool
    assert set(RELEASED["details"][name]) <= set(result.details)


def test_the_columns_of_other_tables():
    tables = {
        "fit": cases.whole_fit().table,
        "audit": cases.small_audit().table,
        "blocks": cases.run_method("decorrelated-bh-ks").details["blocks"],
        "simulate": depmt.simulate(next(iter(RELEASED["scenarios"])), replicates=2, jobs=1),
    }
    for name, table in tables.items():
        assert_columns_kept(table, RELEASED["other columns"][name])


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name]])
def test_a_methods_options(method):
    side = "greater" if method == "dab-pfa" else "two-sided"
    result = depmt.discover(cases.few_fit(), method, alternative=side, **METHODS[method])
    assert METHODS[method].items() <= result.details["options"].items()


@pytest.mark.parametrize(
    "options",
    [
        {"form": "exponential", "norm": "frobenius", "per_block": True},
        {"form": "linear", "norm": "max", "q": 3},
        {"form": "equicorrelated", "norm": "column-sum"},
        {"form": "exponential", "norm": "spectral"},
    ],
)
def test_block_options(options):
    result = depmt.discover(cases.few_fit(), "decorrelated-bh", blocks=cases.BLOCKS, **options)
    assert result.details["form"] == options["form"]


def test_options_that_are_passed_on():
    fitting = {"moderate": True, "trend": True, "scale": "log", "median_center": True}
    fitting |= {"min_values": 4, **READING}
    testing = {"alpha": 0.1, "alternative": "less", "seed": 1, "method": "pfa", "k": 1}
    assert depmt.analyze(TABLE, SHEET, **GROUPS, **fitting, **testing).details["alpha"] == 0.1
    assert list(depmt.screen(TABLE, SHEET, group="subtype", **fitting, **testing)) == list("XYZ")
    assert isinstance(depmt.fit_paired(TABLE, **READING), depmt.Fit)
    fit = depmt.from_limma(TOP_TABLE, TABLE, samples=SHEET, **GROUPS, **READING)
    assert isinstance(fit, depmt.Fit)
    for methods, options in [
        ("pfa", {"k": 1}),
        ({"own": partial(depmt.discover, method="by")}, {}),
    ]:
        audit = depmt.audit(fit, methods, signals="none", replicates=2, jobs=1, **options)
        assert audit.table["failed"].tolist() == [0]


def test_kinds_of_plot():
    for drawn, kinds in [
        (cases.run_method("mrd-gbs"), [None, "volcano", "histogram", "qq", "scree", "step-down"]),
        (cases.run_method("pfa"), ["fdp"]),
        (cases.block_estimate(), ["blocks", "theta"]),
        (depmt.screen(TABLE, SHEET, group="subtype", method="bh"), ["heatmap"]),
        (cases.small_audit(), ["audit"]),
    ]:
        for kind in kinds:
            ax = Figure().subplots()
            assert depmt.plot(drawn, kind, ax=ax) is ax
            assert ax.has_data(), kind


@pytest.mark.parametrize("ending", ["tsv", "txt", "csv", "tsv.gz", "txt.gz", "csv.gz"])
def test_a_screen_is_written_with_its_level_first(ending, tmp_path):
    path = tmp_path / f"screen.{ending}"
    depmt.write(depmt.screen(TABLE, SHEET, group="subtype", method="bh"), path)
    table = pd.read_csv(path, sep="," if "csv" in ending else "\t", index_col=0)
    assert_columns_kept(table, ["level", *RELEASED["columns"]["bh"]])


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_flags(name, command):
    status, text, _ = command(f"{name} --help")
    released, found = RELEASED["flags"][name], cases.flags(text)
    assert status == 0
    for flag, was in released.items():
        assert flag in found
        assert found[flag]["values"] == was["values"], flag
        # The help of a repeatable flag may show no default, so the next test runs them too.
        if was["default"]:
            assert found[flag]["default"] in (was["default"], None), flag
    for flag, now in found.items():
        assert not now["required"] or released.get(flag, {}).get("required"), flag


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("run", f"{STUDY} {COMPARISON}"),
        ("screen", f"{STUDY} --group subtype"),
        ("adjust", "top.csv"),
        ("audit", f"{STUDY} {COMPARISON} --method bh --signal random-10 --replicates 2 --jobs 1"),
        ("simulate", f"{next(iter(RELEASED['scenarios']))} --replicates 2 --jobs 1"),
    ],
    ids=lambda value: value if value in RELEASED["flags"] else "",
)
def test_a_commands_defaults(name, arguments, command):
    TOP_TABLE.to_csv("top.csv")
    defaults = " ".join(
        f"{flag} {was['default']}"
        for flag, was in RELEASED["flags"][name].items()
        if was["default"]
    )
    status, table, errors = command(f"{name} {arguments}")
    assert status == 0, errors
    assert len(pd.read_csv(io.StringIO(table), sep="\t"))
    assert command(f"{name} {arguments} {defaults}")[:2] == (0, table)


def test_run_prints_the_table_of_analyze(command):
    text = command(f"run {STUDY} {COMPARISON} --method by --covariate age --covariate subtype")[1]
    found = pd.read_csv(io.StringIO(text), sep="\t", index_col=0)
    expected = depmt.analyze(TABLE, SHEET, method="by", covariates=["age", "subtype"], **GROUPS)
    assert_columns_kept(found, RELEASED["columns"]["by"])
    pd.testing.assert_series_equal(found["q_value"], expected.table["q_value"], check_index=False)


def test_version_and_scenarios(command):
    assert command("--version")[:2] == (0, f"depmt {depmt.__version__}\n")
    found = cases.scenarios(command("simulate --list")[1])
    for name, words in RELEASED["scenarios"].items():
        assert set(words) <= set(found[name]), name
