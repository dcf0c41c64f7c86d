"""The tables that edgeR and DESeq2 really make, from simulated counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import depmt
from depmt.io.r import session

pytestmark = pytest.mark.xdist_group("deseq2")
COMPARISON = {"group": "g", "contrast": ("b", "a")}
OBJECTS = """local({
  set.seed(1)
  s <- data.frame(g = factor(rep(c("a", "b"), each = 8)), row.names = paste0("s", 1:16))
  shared <- matrix(rnorm(800, sd = 0.3), 400) %*% matrix(rnorm(32), 2)
  effect <- rep(c(1.5, -1.5, 0), c(20, 20, 360))
  means <- 2^(rnorm(400, 8, 1.5) + shared + outer(effect, s$g == "b"))
  counts <- matrix(rnbinom(6400, mu = means, size = 50), 400,
                   dimnames = list(paste0("g", 1:400), rownames(s)))
  x <- model.matrix(~ g, s)
  y <- edgeR::calcNormFactors(edgeR::DGEList(counts))
  quasi <- edgeR::glmQLFit(y, x, dispersion = 0.1)
  dds <- suppressMessages(DESeq2::DESeqDataSetFromMatrix(counts, s, ~ g))
  dds <- DESeq2::DESeq(dds, fitType = "mean", quiet = TRUE)
  results <- function(...) DESeq2::results(dds, ...)
  environment()
})"""


@pytest.fixture(scope="module")
def made(rpy2):
    objects = rpy2(OBJECTS)
    evaluate = rpy2("function(code, objects) eval(str2expression(code), objects)")
    return lambda code: evaluate(code, objects)


@pytest.mark.parametrize("code", ["results()", "edgeR::glmQLFTest(quasi, 2)"])
def test_a_count_models_table_gets_bh_unless_a_method_is_named(made, code):
    fit = depmt.from_limma(made(code), made("dds"), **COMPARISON)
    result = depmt.discover(fit)
    assert result.method == "bh"
    assert_array_equal(result.rejected, depmt.adjust(fit.table["p_value"]) <= 0.05)
    assert "the counts themselves" in result.details["reason"]
    assert not result.warnings
    assert "voom" not in result.summary()
    with pytest.warns(UserWarning, match="well above alpha"):
        named = depmt.discover(fit, "mrd-gbs")
    assert named.method == "mrd-gbs"
    assert named.guarantee.startswith("none")
    assert "well above alpha" in named.warnings[0]


def test_a_likelihood_ratio_that_rounding_made_negative(made):
    code = "DESeq2::results(DESeq2::nbinomLRT(dds, reduced = ~ 1, quiet = TRUE))"
    table = session.pull(made(f"suppressMessages(as.data.frame({code}))"))
    table.loc[table["stat"].idxmin(), ["stat", "pvalue"]] = -1e-3, 1.0
    found = depmt.discover(depmt.from_limma(table), alternative="greater").table
    expected = np.where(table["log2FoldChange"] > 0, table["pvalue"] / 2, 1 - table["pvalue"] / 2)
    assert_allclose(found["p_value"], expected, 1e-9, 1e-300)


@pytest.mark.parametrize(
    "code",
    [
        "results(tidy = TRUE)",
        "results(tidy = TRUE)[400:1, ][-5, ]",
        "data.frame(gene = rownames(dds), as.data.frame(results()), row.names = NULL)",
    ],
)
def test_ids_in_a_column(made, code, tmp_path):
    expected = depmt.from_limma(made("results()")).table["t"]
    made(f"write.csv({code}, '{tmp_path / 'numbered.csv'}')")
    made(f"write.csv({code}, '{tmp_path / 'plain.csv'}', row.names = FALSE)")
    for given in (made(code), tmp_path / "numbered.csv", tmp_path / "plain.csv"):
        found = depmt.from_limma(given).table["t"]
        assert_allclose(found, expected[found.index])
        assert depmt.from_limma(given, made("dds"), **COMPARISON).table.index.equals(found.index)


def test_the_column_of_ids_can_be_named(made):
    table = made("data.frame(as.data.frame(results()), name = rownames(dds), row.names = NULL)")
    for data in ({}, {"expression": made("dds"), **COMPARISON}):
        assert depmt.from_limma(table, id_column="name", **data).table.index[0] == "g1"


@pytest.mark.parametrize(
    "code",
    [
        "results(lfcThreshold = 1e-4)",
        "as.data.frame(results(lfcThreshold = 0.005))",
        "as.data.frame(results(lfcThreshold = 1))",
        "signif(as.data.frame(results(lfcThreshold = 0.3)), 3)",
        "as.data.frame(results(lfcThreshold = 0.3))[c('log2FoldChange', 'pvalue', 'padj')]",
        "as.data.frame(results(lfcThreshold = 0.5, altHypothesis = 'lessAbs'))",
        "edgeR::glmTreat(quasi, 2)",
        "edgeR::glmTreat(quasi, 2)$table",
        "edgeR::topTags(edgeR::glmTreat(edgeR::glmFit(y, x, 0.1, prior.count = 0), 2), Inf)",
    ],
)
def test_tests_against_a_threshold_are_refused(made, code):
    with pytest.raises(depmt.InputError, match="fold-change threshold"):
        depmt.from_limma(made(code))


def test_the_threshold_of_a_later_deseq2_which_keeps_the_wald_statistic(made):
    table = session.pull(made("as.data.frame(results())"))
    size, error = table["log2FoldChange"].abs(), table["lfcSE"]
    p = special.ndtr((0.1 - size) / error) + special.ndtr((-0.1 - size) / error)
    with pytest.raises(depmt.InputError, match="tests against a fold-change threshold"):
        depmt.from_limma(table.assign(pvalue=p))


@pytest.mark.parametrize(
    "code",
    [
        "round(as.data.frame(results()), 2)",
        "transform(as.data.frame(results()), pvalue = 2 * pt(-abs(stat), 4))[-6]",
        "edgeR::topTags(edgeR::exactTest(`$<-`(y, samples, `$<-`(y$samples, group, s$g)), "
        "dispersion = 0.1), Inf, sort.by = 'none')",
    ],
)
def test_tests_against_zero_are_not(made, code):
    found, wald = (depmt.from_limma(made(one)).table["t"] for one in (code, "results()"))
    assert found.corr(wald) > 0.9


def test_sets_are_tested_in_the_counts_behind_a_count_models_table(made):
    fit = depmt.from_limma(made("results()"), made("dds"), **COMPARISON)
    found = depmt.enrich(fit, np.arange(400) // 20)
    assert found.table["direction"][:2].tolist() == ["up", "down"]
    assert found.table["rejected"][:2].all()
    assert "depmt's own linear model" in " ".join(found.notes)
    with pytest.raises(depmt.InputError, match="needs the expression matrix"):
        depmt.enrich(depmt.from_limma(made("results()")), np.arange(400) // 20)
