"""R in both directions: rpy2 objects in Python, and the R package."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, blocks, study
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.io.r import session

# Each design: its levels, depmt's options, and limma's fit.
DESIGNS = {
    "two groups": ("AB", {}, "lmFit(y, model.matrix(~ group, s))[, 2]"),
    "pairs": (
        "AB",
        {"pair": "patient"},
        "lmFit(y, model.matrix(~ factor(patient) + group, s))[, 13]",
    ),
    "three groups": (
        "ABC",
        {},
        "contrasts.fit(lmFit(y, model.matrix(~ 0 + group, s)), c(-1, 1, 0))",
    ),
}


def awkward_study(levels):
    """Missing values, a repeated id, and names outside ASCII."""
    table, sheet = study(m=400, factors=2, changed=40, shift=4, missing=0.04, levels=levels)
    names = {"s0": "prøve 1", "s1": "样本"}
    return table.rename({"g1": "g0", "g2": "β-actin"}, axis=0).rename(columns=names), sheet.rename(
        names
    )


def into_r(rpy2, table, sheet):
    assign = rpy2("function(y, ids, s) { y <<- `dimnames<-`(y, list(ids, rownames(s))); s <<- s }")
    assign(session.push(table.to_numpy()), session.push(table.index.tolist()), session.push(sheet))


@pytest.fixture(scope="module")
def r_package(reticulate, tmp_path_factory):
    """Build the R package and check it. Returns its folder, and a function that runs R with it."""
    folder = tmp_path_factory.mktemp("r")
    libraries = os.pathsep.join(
        filter(None, [str(folder / "depmt.Rcheck"), os.environ.get("R_LIBS")])
    )
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable, "R_LIBS": libraries}

    def run(*command, **more):
        done = subprocess.run(
            command, cwd=folder, env=environment | more, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("R", "CMD", "build", str(ROOT / "r_bridge"))
    # The build has just run the vignette. An empty repository keeps the check off the network.
    (folder / "src" / "contrib").mkdir(parents=True)
    (folder / "src" / "contrib" / "PACKAGES").touch()
    (folder / "profile.R").write_text(f"options(repos = c(CRAN = '{folder.as_uri()}'))\n")
    tarball = f"depmt_{depmt.__version__}.tar.gz"
    run(
        "R",
        "CMD",
        "check",
        "--as-cran",
        "--no-manual",
        "--no-vignettes",
        tarball,
        R_PROFILE_USER=str(folder / "profile.R"),
        _R_CHECK_CRAN_INCOMING_REMOTE_="false",
        _R_CHECK_SYSTEM_CLOCK_="false",
        _R_CHECK_EXAMPLE_TIMING_THRESHOLD_="1000",  # a busy machine is no fault of the package
    )
    return folder, run


@pytest.mark.xdist_group("r_package")
def test_r_cmd_check(r_package):
    log = (r_package[0] / "depmt.Rcheck" / "00check.log").read_text()
    # Without qpdf, the check warns that it cannot look at the size of PDFs. There are none.
    assert log.endswith("Status: OK\n" if shutil.which("qpdf") else "Status: 1 WARNING\n"), log
    printed = (r_package[0] / "depmt.Rcheck" / "tests" / "testthat.Rout").read_text()
    assert "SKIP 0" in printed
    assert "resource_tracker" not in printed


def test_the_help_pages_and_the_namespace_follow_the_comments(rscript, tmp_path):
    def made(folder):
        paths = [folder / "NAMESPACE", *(folder / "man").iterdir()]
        return {path.name: path.read_text(encoding="utf-8") for path in paths}

    copy = shutil.copytree(ROOT / "r_bridge", tmp_path / "depmt")
    subprocess.run([rscript, "-e", "roxygen2::roxygenise(clean = TRUE)"], cwd=copy, check=True)
    assert made(copy) == made(ROOT / "r_bridge"), "Run roxygen2::roxygenise('r_bridge')."


def test_the_versions_agree():
    for path in ("r_bridge/DESCRIPTION", "CITATION.cff"):
        assert f"\nversion: {depmt.__version__}\n" in (ROOT / path).read_text().lower()


@pytest.mark.xdist_group("r_package")
def test_the_r_package_rejects_what_python_does(r_package):
    folder, run = r_package
    lines, expected = ["library(limma)"], {}
    for name, (levels, options, fitted) in DESIGNS.items():
        table, sheet = awkward_study(levels)
        table.to_csv(folder / f"{name} y.csv")
        sheet.to_csv(folder / f"{name} s.csv")
        expected[name] = depmt.analyze(table, sheet, group="group", contrast=("B", "A"), **options)
        lines += [
            f"d <- read.csv('{name} y.csv', check.names = FALSE)",
            "y <- `rownames<-`(as.matrix(d[-1]), d[[1]])",
            f"s <- read.csv('{name} s.csv', row.names = 1)",
            (
                "own <- depmt::analyze(y, s, group = 'group', contrast = c('B', 'A'), pair = "
                f"{options.get('pair')!r})"
            ).replace("None", "NULL"),
            f"through <- depmt::discover(eBayes({fitted}), expression = y)",
            "write.csv(data.frame(id = names(through$rejected), own = own$rejected, through = "
            f"through$rejected), '{name}.csv')",
        ]
    (folder / "same.R").write_text("\n".join(lines))
    run("Rscript", "same.R")
    assert "mrd-gbs" in {result.method for result in expected.values()}
    for name, result in expected.items():
        found = pd.read_csv(folder / f"{name}.csv")
        assert found["id"].tolist() == result.table.index.tolist()
        assert_array_equal(found[["own", "through"]], np.c_[result.rejected, result.rejected])


@pytest.mark.xdist_group("r_package")
def test_r_examples_and_loading_without_python(r_package):
    run = r_package[1]
    tutorial = r_package[0] / "tutorial.R"
    tutorial.write_text("\n".join(blocks(ROOT / "docs" / "tutorial-r.md", "r")))
    for path in (tutorial, *(ROOT / "examples").glob("*.R")):
        assert "Discoveries" in run("Rscript", str(path))
    code = "library(depmt); cat(tryCatch(adjust(0.5), depmt_python_error = conditionMessage))"
    assert "install_depmt()" in run(
        "Rscript", "-e", code, RETICULATE_PYTHON=str(r_package[0] / "none")
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_a_limma_fit_gives_what_depmt_does(rpy2, name):
    levels, options, fitted = DESIGNS[name]
    table, sheet = awkward_study(levels)
    into_r(rpy2, table, sheet)
    expected = depmt.analyze(table, sheet, group="group", contrast=("B", "A"), **options)
    for expression in (rpy2("y"), table):
        found = depmt.discover(depmt.from_limma(rpy2(f"eBayes({fitted})"), expression))
        assert found.table.index.equals(expected.table.index)
        assert_allclose(found.table["q_value"], expected.table["q_value"], 1e-6)
        assert_array_equal(found.rejected, expected.rejected)


@pytest.mark.parametrize(
    ("fitted", "expression", "options"),
    [
        ("eBayes(lmFit(v, x))", "v", {"coef": "groupB"}),
        (
            "eBayes(lmFit(y, x), trend = TRUE, robust = TRUE)",
            "Biobase::ExpressionSet(y)",
            {"coef": 1},
        ),
        ("eBayes(lmFit(y, x, weights = 1:24))", "y[300:1, ]", {"coef": 1, "weights": range(1, 25)}),
        ("eBayes(lmFit(unname(y), cbind(x, x[, 3])))", "unname(y)", {"coef": 1}),
        (
            "eBayes(contrasts.fit(lmFit(y, x), cbind(a = c(0, 0, 1), b = c(0, 1, -9))))",
            "y",
            {"coef": 1},
        ),
        ("eBayes(lmFit(y, x))", "NULL", {"coef": 1}),
    ],
)
def test_limmas_own_t_and_df_are_kept(rpy2, fitted, expression, options):
    into_r(rpy2, *study(factors=2, changed=30))
    rpy2("x <- model.matrix(~ group + age, s); v <- voom(round(2^y), x)")
    rpy2(f"invisible(capture.output(f <- suppressWarnings({fitted})))")
    fit = depmt.from_limma(rpy2("f"), None if expression == "NULL" else rpy2(expression), **options)
    result = depmt.discover(fit)
    assert_array_equal(result.table["t"], session.pull(rpy2("unname(f$t[, 2])")))
    assert_array_equal(result.table["df"], session.pull(rpy2("f$df.total")))
    assert_allclose(result.table["p_value"], session.pull(rpy2("unname(f$p.value[, 2])")), 1e-9)
    assert ("factors" in result.details) == (expression != "NULL")


@pytest.mark.parametrize(
    ("fitted", "expression", "coef", "message"),
    [
        ("lmFit(y, x)", "y", 1, "Run eBayes"),
        ("eBayes(lmFit(y, x, ndups = 2, correlation = 0.3))", "y", 1, "ndups"),
        ("eBayes(lmFit(y, x))", "y", None, "several coefficients.*'groupB'"),
        ("eBayes(lmFit(y, x))", "y", 3, "count from 0"),
        ("eBayes(lmFit(y, x))", "y[-1, ]", 1, "rows do not match"),
        ("eBayes(lmFit(y, x))", "y[, -1]", 1, "23 samples"),
        ("eBayes(lmFit(y, x))", "y[, c(2, 1, 3:24)]", 1, "does not belong"),
        ("eBayes(lmFit(y, x, weights = 1:24))", "y", 1, "given weights"),
        ("eBayes(lmFit(y, x))", "NULL", [1, 2], "give expression"),
        ("treat(lmFit(y, x), lfc = 0.3)", "y", [1, 2], "needs a direction"),
        ("topTreat(treat(lmFit(y, x), lfc = 0.3), 2, n = Inf)", "NULL", None, "treat"),
    ],
)
def test_bad_limma_fits(rpy2, fitted, expression, coef, message):
    into_r(rpy2, *study(m=60))
    rpy2("x <- model.matrix(~ group + age, s)")
    with pytest.raises(depmt.InputError, match=message):
        depmt.from_limma(rpy2(fitted), None if expression == "NULL" else rpy2(expression), coef)


def test_containers_in_and_a_data_frame_out(rpy2):
    table, sheet = study(m=150, changed=20)
    counts = pd.DataFrame(
        np.random.default_rng(0).poisson(2 ** (table - 3)), table.index, table.columns
    )
    options = {"group": "group", "contrast": ("A", "B")}
    for given, containers in [
        (table, ["Biobase::ExpressionSet(y, Biobase::AnnotatedDataFrame(s))"]),
        (
            counts,
            [
                "edgeR::DGEList(y, group = s$group)",
                "SummarizedExperiment::SummarizedExperiment(list(counts = y), colData = s)",
            ],
        ),
    ]:
        into_r(rpy2, given, sheet)
        expected = depmt.analyze(given, sheet, **options)
        for code in containers:
            assert_allclose(
                depmt.analyze(rpy2(code), **options).table["q_value"], expected.table["q_value"]
            )
    frame = depmt.to_r(expected)
    assert rpy2("function(d) is.data.frame(d) && is.logical(d$rejected) && !any(is.nan(d$t))")(
        frame
    )[0]
    pd.testing.assert_frame_equal(session.pull(frame), expected.table)


def test_a_deseq2_result_with_its_counts(rpy2):
    table, sheet = study(m=200, n=12, changed=30, shift=5)
    into_r(rpy2, pd.DataFrame(np.random.default_rng(0).poisson(2**table), table.index), sheet)
    rpy2("s$group <- factor(s$group); d <- DESeq2::DESeqDataSetFromMatrix(y, s, ~ group)")
    found = rpy2(
        "DESeq2::results(DESeq2::DESeq(d, fitType = 'mean', quiet = TRUE), independentFiltering = "
        "FALSE)"
    )
    fit = depmt.from_limma(found, rpy2("d"), group="group", contrast=("B", "A"))
    result = depmt.discover(fit)
    assert_allclose(result.table["bh_adjusted"], result.table["padj"], 1e-9)
    assert result.rejected[:30].sum() > 15


def test_a_missing_or_mismatched_rpy2_names_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    with pytest.raises(depmt.InputError, match="needs rpy2 3.5 or 3.6.*rpy2==3.5.17"):
        session._session.__wrapped__()
    monkeypatch.setattr("shutil.which", lambda _: None)
    assert "needs R 4.2" in session._why_not(OSError("undefined symbol"))
    monkeypatch.setattr("shutil.which", lambda _: sys.executable)
    assert "undefined symbol). With R before 4.4" in session._why_not(OSError("undefined symbol"))
