"""R objects whose storage, or whose first reading, is not what they mean."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt.io.r import session

pytestmark = pytest.mark.xdist_group("r_objects")
B_AGAINST_A = {"group": "group", "contrast": ("B", "A"), "method": "bh"}


@pytest.fixture
def r(rpy2):
    """R, with the logs y, the counts k, and their sheet s of three groups in two batches."""
    table, sheet = study(m=150, changed=20, shift=4, levels="ABC")
    rpy2("function(a, b) { y <<- as.matrix(a); s <<- b }")(session.push(table), session.push(sheet))
    rpy2("""
        set.seed(1); s$group <- factor(s$group); s$batch <- factor(rep(1:2, each = 12))
        k <- y; k[] <- rpois(length(y), 2^(y / 2 + rnorm(150, 3)))
        storage.mode(k) <- "integer"
        experiment <- function(...) SummarizedExperiment::SummarizedExperiment(...)
    """)
    return rpy2


@pytest.fixture(params=["live", "saved"])
def given(request, r, tmp_path):
    """An object by way of the R package's own code, or as an .rds file."""

    def make(code):
        if request.param == "live":
            return r(code)
        r["saveRDS"](r(code), str(tmp_path / "x.rds"))
        return tmp_path / "x.rds"

    return make


def test_integer64(r, given):
    r("big <- bit64::as.integer64(c('3000000000', '-5', NA, '9007199254740992', '2147483648'))")
    expected = [3e9, -5, np.nan, 2.0**53, 2.0**31]
    frame = depmt.read(given("data.frame(a = big, b = 1:5, row.names = letters[1:5])"))
    assert_allclose(frame.values, np.c_[expected, 1:6], 0)
    matrix = depmt.read(given("structure(c(big, big), dim = c(5, 2))"))
    assert_allclose(matrix.values, np.c_[expected, expected], 0)
    with pytest.raises(depmt.InputError, match="64-bit integers that as.matrix has spoilt"):
        depmt.read(given("cbind(unclass(big[c(1, 3, 5)]), 1:3)"))


def test_runs_dates_matrices_and_lists_as_columns(r, given):
    r("""
        about <- S4Vectors::DataFrame(
          run = S4Vectors::Rle(factor(c("x", "x", "y"))), day = as.Date("2024-02-28") + c(0, 1, NA),
          time = as.POSIXct("2024-07-01", tz = "Europe/Oslo") + c(0, 3600, NA),
          sets = IRanges::CharacterList(c("a", "b"), character(), "c"), row.names = colnames(y)[1:3]
        )
        about$pc <- cbind(u = 1:3, v = 4:6); about$age <- scale(1:3)
    """)
    found = depmt.read(given("experiment(y[, 1:3], colData = about)")).samples
    assert found.astype(object).where(found.notna(), None).to_dict("list") == {
        "run": ["x", "x", "y"],
        "day": ["2024-02-28", "2024-02-29", None],
        "time": ["2024-07-01", "2024-07-01 01:00:00", None],
        "sets": ["a;b", "", "c"],
        "pc.u": [1, 2, 3],
        "pc.v": [4, 5, 6],
        "age": [-1, 0, 1],
    }
    r("d <- data.frame(row.names = rownames(y)); d$m <- unname(y[, 1:2])")
    assert list(depmt.read(given("d")).values) == ["m.1", "m.2"]


@pytest.mark.parametrize(
    ("assays", "chosen"),
    [("tpm = 2^y, counts = k", "k"), ("a = y, Raw_Counts = k", "k"), ("vst = y, counts = k", "y")],
)
def test_the_assay_is_the_counts_unless_logs_stand_first(r, given, assays, chosen):
    found = depmt.read(given(f"experiment(list({assays}), colData = s)"))
    assert_allclose(found.values, session.pull(r(chosen)))
    assert "The option layer chooses another" in found.notes[0]


def test_two_colour_arrays(r, given):
    r("ma <- new('MAList', list(M = y - 8, A = y, weights = 2^(y / 9)))")
    r("f <- eBayes(lmFit(ma, cbind(dye = 1, swap = ifelse(s$group == 'B', 1, -1))))")
    fit = depmt.from_limma(r("f"), given("ma"), "swap")
    assert_allclose(fit.table["t"], session.pull(r("f$t[, 2]")))
    with pytest.raises(depmt.InputError, match="RGList holds raw.*normalizeWithinArrays"):
        depmt.read(given("new('RGList', list(R = 2^y, G = 2^y))"))


def test_a_deseq_data_set_keeps_its_design(r, given):
    r("dds <- function(design) DESeq2::DESeqDataSetFromMatrix(k, s, design)")
    data, counts, sheet = given("dds(~ batch + group)"), r("k"), session.pull(r("s"))
    adjusted = depmt.analyze(counts, sheet, covariates="batch", **B_AGAINST_A).table
    found = depmt.analyze(data, **B_AGAINST_A)
    assert_frame_equal(found.table, adjusted)
    assert any("Adjusted for 'batch'" in note for note in found.notes)
    assert_allclose(depmt.analyze(depmt.read(data), **B_AGAINST_A).table["t"], adjusted["t"])
    for run in (depmt.screen, lambda *a, **k: {"B": depmt.analyze(*a, term="group", **k)}):
        ours = run(data, group="group", method="bh")["B"].table
        assert_frame_equal(
            ours, run(counts, sheet, group="group", covariates="batch", method="bh")["B"].table
        )
    within = depmt.compare(data, by="batch", group="group", contrasts=[("B", "A")], method="bh")
    first = depmt.analyze(data, subset={"batch": "1"}, **B_AGAINST_A)
    assert_allclose(next(iter(within.values())).table["t"], first.table["t"])
    other = depmt.fit(data, design="~ group + C(patient)", coef="group[T.B]")
    assert "DESeqDataSet" not in str(other.notes)
    with pytest.warns(UserWarning, match="design has 'batch', which this model leaves out"):
        depmt.analyze(data, covariates="age", **B_AGAINST_A)
    with pytest.warns(UserWarning, match="design has further terms"):
        depmt.analyze(given("dds(~ batch * group)"), **B_AGAINST_A)
    with pytest.warns(UserWarning, match="design is a matrix"):
        depmt.analyze(given("dds(model.matrix(~ batch + group, s))"), **B_AGAINST_A)


@pytest.mark.parametrize(
    ("data", "blocks"),
    [
        ("replace(y, cbind(1:75, rep(c(1, 2, 4, 5, 7, 8), each = 75)), NA)", ""),
        ("voom(k, model.matrix(~ group, s))", ""),
        ("voom(k, model.matrix(~ group, s))", ", block = rep(1:8, each = 3), correlation = 0.3"),
    ],
)
def test_the_errors_of_contrasts_fit_are_made_exact(r, data, blocks):
    r(f"v <- {data}; fitted <- function(g) lmFit(v, model.matrix(~ g){blocks})")
    r("f <- eBayes(contrasts.fit(fitted(relevel(s$group, 'C')), c(0, -1, 1)))")
    exact = session.pull(r("unname(eBayes(fitted(s$group))$t[, 2])"))
    assert not np.allclose(session.pull(r("unname(f$t[, 1])")), exact, 1e-4)
    result = depmt.discover(depmt.from_limma(r("f"), r("v")), "bh")
    assert_allclose(result.table["t"], exact, 1e-6)
    assert any("were made exact" in note for note in result.notes)
    if data.startswith("voom"):
        assert "With weights, contrasts.fit" in depmt.from_limma(r("f")).notes[0]
    else:
        assert_allclose(result.table["effect"] / result.table["standard_error"], exact, 1e-6)
        with pytest.warns(UserWarning, match="With missing values, contrasts.fit"):
            depmt.from_limma(r("f"))
    r("f <- eBayes(contrasts.fit(lmFit(v, model.matrix(~ 0 + group, s)), c(-1, 1, 0)))")
    for expression in (None, r("v")):
        assert "contrasts.fit" not in str(depmt.from_limma(r("f"), expression).notes)


@pytest.mark.parametrize(
    ("data", "kind"), [("k", "counts"), ("2^(y + rnorm(150, 6, 2))", "linear")]
)
def test_a_fit_of_values_that_are_no_logs(r, data, kind):
    r(f"v <- {data}; f <- eBayes(lmFit(v, model.matrix(~ group, s)))")
    with pytest.warns(UserWarning, match=f"limma was given values that look like.*{kind}"):
        result = depmt.discover(depmt.from_limma(r("f"), r("v"), 1), "bh")
    assert "logs, as limma" not in result.summary()
    for fitted, coef in (("f", 1), ("topTable(f, 2, Inf)", None)):
        with pytest.warns(UserWarning, match="limma was given values whose means reach"):
            depmt.from_limma(r(fitted), coef=coef)
        assert not depmt.discover(depmt.from_limma(r(fitted), coef=coef, scale="log")).warnings


def test_zstd(r, tmp_path):
    path = tmp_path / "y.rds"
    r["saveRDS"](r("y"), str(path), compress=False)
    path.write_bytes(packed := pa.compress(path.read_bytes(), "zstd", asbytes=True))
    assert_allclose(depmt.read(path).values, session.pull(r("y")), 0)
    path.write_bytes(packed[:-40])
    with pytest.raises(depmt.InputError, match="damaged or truncated zstd"):
        depmt.read(path)


def test_an_export_in_a_data_frame_keeps_its_filters(r, given):
    rows = pd.MultiIndex.from_product([["P1", "P2", "P3"], ["r1", "r2"]])
    report = rows.to_frame(index=False, name=["Protein.Group", "Run"]).assign(
        **{"Precursor.Id": "PEPK2", "PG.MaxLFQ": np.arange(1e4, 7e4, 1e4)},
        **{"Q.Value": 0.001, "PG.Q.Value": [0.001] * 3 + [0.5, 0.001, 0.001]},
    )
    r("function(d) report <<- as.data.frame(lapply(d, type.convert, as.is = FALSE))")(
        session.push(report)
    )
    found = depmt.read(given("report")).values
    assert_allclose(found, [[1e4, 2e4], [3e4, np.nan], [5e4, 6e4]])
