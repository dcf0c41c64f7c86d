"""A program written against any release keeps working. Additions pass; removals do not."""

import io
import json
import shlex
from functools import cache, partial

import pandas as pd
import pytest
import release_cases as cases
import release_cases_0_2 as added
from matplotlib.figure import Figure
from release_cases import FILES, GROUPS, METHODS, RELEASES, SHEET, TABLE

import depmt

RECORDS = {
    release: json.loads((FILES / release / "interface.json").read_text()) for release in RELEASES
}
# The one default that a later release may improve. Change it here, and leave the record alone.
SCREEN_METHOD = "auto"
for record in RECORDS.values():
    record["flags"]["screen"]["--method"]["default"] = SCREEN_METHOD

ATTRIBUTES = {
    "Dataset": "values annotations samples set_aside notes",
    "Fit": "table contrast prior_df notes",
    "Result": "rejected table method guarantee warnings notes details summary",
    "Audit": "table verdicts notes details summary",
    "Enrichment": "table question guarantee warnings notes details summary",
    "check": "table warnings notes details summary",
    "learn_reference": "table loadings warnings notes details summary",
    "FactorCorrelation": "loadings",
    "BlockCorrelation": "blocks theta form q",
    "estimate_factors": "loadings remainder",
    "estimate_theta": "blocks theta form q notes details",
}
READING = {
    **{"quantity": None, "min_localization": 0.5, "layer": None, "sum_by": None},
    **{"encoding": "utf-8", "decimal": "."},
    **{"id_column": "id", "sample_column": None, "multiplicity": None, "reference_channel": None},
}
STUDY = f"{shlex.quote(str(TABLE))} --samples {shlex.quote(str(SHEET))}"
COMPARISON = "--group group --contrast A B"
TOP_TABLE = cases.as_top_table(pd.read_csv(FILES / "0.1.0" / "result.tsv", sep="\t", index_col=0))


@pytest.fixture(params=RELEASES)
def record(request):
    return RECORDS[request.param]


def each(section):
    """Run a test for every name in a section of every release's record."""
    pairs = [
        pytest.param(record, name, id=f"{release}-{name}")
        for release, record in RECORDS.items()
        for name in record.get(section, ())
    ]
    return pytest.mark.parametrize(("record", "name"), pairs)


@cache
def result_of(name):
    if name in added.result_cases():
        return added.result_cases()[name]()
    method, _, blocks = name.partition(" with ")
    return cases.run_method(method, **{"blocks": "gene"} if blocks else {})


def assert_columns_kept(found, released):
    """New columns may come after the released ones, and before the input's annotations."""
    own = [name for name in released if name not in cases.ANNOTATIONS]
    assert list(found)[: len(own)] == own
    assert list(found)[len(found.columns) - len(released) + len(own) :] == released[len(own) :]


def test_names(record):
    assert set(record["names"]) <= set(depmt.__all__)
    assert all(hasattr(depmt, name) for name in record["names"])
    assert issubclass(depmt.InputError, ValueError)


@each("parameters")
def test_parameters(record, name):
    released, found = record["parameters"][name], cases.parameters(getattr(depmt, name))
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
    objects = cases.objects() | {
        "Enrichment": depmt.enrich(cases.whole_fit(), added.SETS),
        "check": depmt.check(TABLE, SHEET),
        "learn_reference": added.reference(),
    }
    for name, instance in objects.items():
        assert name.islower() or isinstance(instance, getattr(depmt, name))
        assert [one for one in ATTRIBUTES[name].split() if not hasattr(instance, one)] == [], name
        if "summary" in ATTRIBUTES[name]:
            assert isinstance(instance.summary(), str)


@each("columns")
def test_a_methods_columns_and_details(record, name):
    result = result_of(name)
    assert_columns_kept(result.table, record["columns"][name])
    assert len(result.table) in (cases.FEW, len(cases.values()))
    assert result.table.index.tolist() == cases.values().index[: len(result.table)].tolist()
    assert result.rejected.dtype == bool
    # Whether `auto` estimates this depends on the method that it chooses, which may change.
    optional = {"null_share"} if result.details["requested_method"] == "auto" else set()
    assert set(record["details"][name]) - optional <= set(result.details)


@each("other columns")
def test_the_columns_of_other_tables(record, name):
    tables = added.table_cases() | {
        "fit": lambda: cases.whole_fit().table,
        "audit": lambda: cases.small_audit().table,
        "blocks": lambda: result_of("decorrelated-bh-ks").details["blocks"],
        "simulate": lambda: depmt.simulate(next(iter(record["scenarios"])), replicates=2, jobs=1),
    }
    assert_columns_kept(tables[name](), record["other columns"][name])


@each("printed columns")
def test_the_columns_that_a_command_prints(record, name, command, tmp_path):
    added.write_inputs(tmp_path)
    status, text, errors = command(added.COMMAND_LINES[name])
    assert status == 0, errors
    assert_columns_kept(pd.read_csv(io.StringIO(text), sep="\t"), record["printed columns"][name])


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


def test_options_that_0_2_passes_on():
    fitting = {"subject": "patient", "min_effect": 0.1, "normalize": "stable", "zeros": "keep"}
    testing = {"method": "bh", "weights": "none", "sets": added.SETS, "question": "enriched"}
    options = fitting | testing | {"min_set_size": 2, **READING}
    results = [
        depmt.analyze(TABLE, SHEET, **GROUPS, **options),
        depmt.compare(TABLE, SHEET, group="group", contrasts=[("A", "B")], **options)["A vs B"],
        depmt.screen(TABLE, SHEET, group="group", fdr="overall", **options)["A"],
    ]
    assert [one.details["sets"].index.tolist() for one in results] == [list(added.SETS)] * 3
    assert len(depmt.check(TABLE, SHEET, **READING).table) == 18
    assert len(depmt.learn_reference(TABLE, SHEET, **READING).table) == 210
    controls = cases.values().index[100:].tolist()
    assert len(cases.run_method("deconfounded", k=1, controls=controls).table) == 210
    assert isinstance(depmt.bound(cases.whole_fit(), controls), int)
    assert depmt.bound(cases.whole_fit(), added.SETS).index.tolist() == list(added.SETS)


def test_kinds_of_plot():
    for drawn, kinds in [
        (cases.run_method("mrd-gbs"), [None, "volcano", "histogram", "qq", "scree", "step-down"]),
        (result_of("bh"), ["ma", "feature", "heatmap", "pca", "distributions", "correlations"]),
        (depmt.check(TABLE, SHEET), ["pca", "associations"]),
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
def test_a_screen_is_written_with_its_level_first(record, ending, tmp_path):
    path = tmp_path / f"screen.{ending}"
    depmt.write(depmt.screen(TABLE, SHEET, group="group", method="bh"), path)
    table = pd.read_csv(path, sep="," if "csv" in ending else "\t", index_col=0)
    assert_columns_kept(table, ["level", *record["columns"]["bh"]])


@each("flags")
def test_flags(record, name, command):
    status, text, _ = command(f"{name} --help")
    released, found = record["flags"][name], cases.flags(text)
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
        ("simulate", f"{next(iter(RECORDS['0.1.0']['scenarios']))} --replicates 2 --jobs 1"),
        ("bound", f"{STUDY} {COMPARISON} --selection top.txt"),
    ],
    ids=lambda value: value if value in RECORDS["0.2.0"]["flags"] else "",
)
def test_a_commands_defaults(name, arguments, command, tmp_path):
    TOP_TABLE.to_csv("top.csv")
    added.write_inputs(tmp_path)
    defaults = {
        " ".join(
            f"{flag} {was['default']}"
            for flag, was in sorted(record["flags"][name].items())
            if was["default"]
        )
        for record in RECORDS.values()
        if name in record["flags"]
    }
    status, table, errors = command(f"{name} {arguments}")
    assert status == 0, errors
    assert len(pd.read_csv(io.StringIO(table), sep="\t"))
    for stated in defaults:
        assert command(f"{name} {arguments} {stated}")[:2] == (0, table)


def test_run_prints_the_table_of_analyze(record, command):
    text = command(f"run {STUDY} {COMPARISON} --method by --covariate age --covariate subtype")[1]
    found = pd.read_csv(io.StringIO(text), sep="\t", index_col=0)
    expected = depmt.analyze(TABLE, SHEET, method="by", covariates=["age", "subtype"], **GROUPS)
    assert_columns_kept(found, record["columns"]["by"])
    pd.testing.assert_series_equal(found["q_value"], expected.table["q_value"], check_index=False)


def test_version_and_scenarios(record, command):
    assert command("--version")[:2] == (0, f"depmt {depmt.__version__}\n")
    found = cases.scenarios(command("simulate --list")[1])
    for name, words in record["scenarios"].items():
        assert set(words) <= set(found[name]), name
