"""limma fits that do not come straight from lmFit and eBayes."""

from pathlib import Path

import numpy as np
import pytest
from helpers import study
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.io.r import session


@pytest.fixture
def r(rpy2):
    """R, with the matrix y, its sheet s, and the design x of three groups' means and an age."""
    table, sheet = study(m=150, factors=2, changed=20, shift=4, levels="ABC")
    rpy2("function(a, b) { y <<- as.matrix(a); s <<- b }")(session.push(table), session.push(sheet))
    rpy2("set.seed(1); x <- model.matrix(~ 0 + group + age, s)")
    return rpy2


def q_values(r, fitted, expression="y", **options):
    result = depmt.discover(depmt.from_limma(r(fitted), r(expression), **options), "mrd-gbs")
    return result.table["q_value"]


@pytest.mark.parametrize(
    "fitted",
    [
        "contrasts.fit(contrasts.fit(f, cbind(c(1, 0, -1, 0), c(0, 1, -1, 0))), c(-1, 1))",
        "contrasts.fit(contrasts.fit(f, diag(4)[, 4:1]), c(0, 0, 1, -1))",
        "contrasts.fit(f[, 1:2], c(-1, 1))",
        "contrasts.fit(f[, c(3, 2, 1)], makeContrasts(groupB - groupA, levels = colnames(x)[3:1]))",
    ],
)
def test_contrasts_of_contrasts_or_of_a_subset(r, fitted):
    r("f <- lmFit(y, x)")
    expected = q_values(r, "eBayes(contrasts.fit(f, c(-1, 1, 0, 0)))")
    assert_allclose(q_values(r, f"eBayes({fitted})"), expected, 1e-6)
    with pytest.raises(depmt.InputError, match="Give what was given to lmFit"):
        q_values(r, f"eBayes({fitted})", "y[, c(2, 1, 3:24)]")


@pytest.mark.parametrize("weights", ["runif(150, 1, 4)", "cbind(runif(150))", "cbind(runif(24))"])
def test_weights_are_read_as_limma_reads_them(r, weights):
    r(f"w <- {weights}; f <- eBayes(contrasts.fit(lmFit(y, x, weights = w), c(-1, 1, 0, 0)))")
    expected = q_values(r, "f", weights=r("asMatrixWeights(w, dim(y))"))
    assert_allclose(q_values(r, "f", weights=r("w")), expected)


def test_voom_lm_fit_with_a_group_of_zeros(r):
    r("counts <- round(2^(y / 2 + 2)); counts[1:8, s$group == 'C'] <- 0")
    r("f <- eBayes(edgeR::voomLmFit(counts, model.matrix(~ group, s)))")
    assert r("length(unique(f$df.residual))")[0] == 2
    result = depmt.discover(depmt.from_limma(r("f"), r("f$EList"), "groupB"), "mrd-gbs")
    assert_allclose(result.table["p_value"], session.pull(r("unname(f$p.value[, 2])")), 1e-9)
    with pytest.raises(depmt.InputError, match="the fit's own EList"):
        depmt.from_limma(r("f"), r("counts"), "groupB")


@pytest.mark.parametrize("moderated", [False, True])
def test_a_mixed_models_degrees_of_freedom_for_each_coefficient(r, moderated):
    """The fit is made by hand, with the elements that dream's has."""
    r("f <- eBayes(lmFit(y, model.matrix(~ group, s))); f$method <- 'lmer'; f$pivot <- NULL")
    r("df <- f$df.total <- f$df.residual <- array(runif(450, 4, 20), dim(f$t), dimnames(f$t))")
    if not moderated:
        r("f$df.total <- f$df.prior <- f$s2.post <- NULL; NULL")
    expected = session.pull(r("unname(2 * pt(-abs(f$t), df)[, 2])"))
    for expression in (None, r("y")):
        result = depmt.discover(depmt.from_limma(r("f"), expression, 1))
        assert_allclose(result.table["p_value"], expected)
        assert "mixed model" in result.details["reason"]


def test_a_row_with_no_value_in_the_reference_group(rpy2):
    path = Path(__file__).with_name("cases") / "reference_missing.tsv"  # simulated
    rpy2(f"y <- as.matrix(read.delim('{path}', row.names = 1)); g <- gl(3, 3)")
    rpy2("f <- suppressWarnings(eBayes(lmFit(y, model.matrix(~ g))))")
    alone, with_data = (
        depmt.discover(depmt.from_limma(rpy2("f"), data, 1), "bh") for data in (None, rpy2("y"))
    )
    assert alone.table["status"].iloc[0] == "contrast not estimable"
    assert not alone.rejected[0]
    assert_array_equal(alone.table["status"], with_data.table["status"])
    assert "give expression" in depmt.from_limma(rpy2("f[, 2]")).notes[0]


@pytest.mark.parametrize(
    ("formula", "missing", "least_kept"),
    [
        ("~ group", 0.6, 0.8),
        ("~ group + batch + age", 0.6, 0.5),
        ("~ group + factor(patient)", 0.15, 0.95),
        ("~ factor(patient) + group", 0.5, 0.5),
    ],
)
def test_without_the_data_no_aliased_row_is_tested_and_few_others_are_lost(
    r, formula, missing, least_kept
):
    r(f"y[runif(length(y)) < {missing}] <- NA; y[1:5, s$group == 'A'] <- NA")
    r(f"x <- model.matrix({formula}, s); f <- suppressWarnings(eBayes(lmFit(y, x)))")
    design, seen = session.pull(r("x")), session.pull(r("!is.na(y)")).to_numpy()
    wanted = (design.columns == "groupB") * 1.0
    estimable = np.array(
        [np.allclose(wanted @ np.linalg.pinv(design[row]) @ design[row], wanted) for row in seen]
    )
    tested = depmt.from_limma(r("f"), coef="groupB").table["status"].to_numpy() == "tested"
    assert not (tested & ~estimable).any()
    assert tested[estimable].mean() >= least_kept


@pytest.mark.parametrize("expression", [None, "y"])
def test_a_treat_fit(r, expression):
    r("y[runif(length(y)) < 0.05] <- NA; f <- lmFit(y, model.matrix(~ group, s))")
    r("treated <- treat(f, lfc = 0.3)")
    data = expression and r(expression)
    for fit in (
        depmt.from_limma(r("treated"), data, 1),
        depmt.from_limma(r("eBayes(f)"), data, 1, min_effect=0.3),
    ):
        table = depmt.discover(fit, "bh").table
        assert_allclose(table["t"], session.pull(r("unname(treated$t[, 2])")), 1e-9, 1e-12)
        assert_allclose(table["p_value"], session.pull(r("unname(treated$p.value[, 2])")), 1e-9)
    with pytest.raises(depmt.InputError, match="lfc = 0.3"):
        depmt.from_limma(r("treated"), data, 1, min_effect=1)


@pytest.mark.parametrize(
    ("block", "fitted", "between"),
    [
        ("paste(s$group, s$patient %% 4)", "f[, 2]", True),
        ("s$patient", "contrasts.fit(contrasts.fit(f, diag(3)[, 3:1]), c(0, 1, 0))", False),
    ],
)
def test_a_duplicate_correlation_fit_is_tested_as_subjects_are(r, block, fitted, between):
    r(f"s$block <- {block}; y <- y + matrix(rnorm(150 * 12, sd = 0.3), 150)[, factor(s$block)]")
    r("x <- model.matrix(~ group, s); rho <- duplicateCorrelation(y, x, block = s$block)$consensus")
    r(f"f <- lmFit(y, x, block = s$block, correlation = rho); f <- eBayes({fitted})")
    found = depmt.discover(depmt.from_limma(r("f"), r("y"))).table
    options = {"group": "group", "contrast": ("B", "A"), "subject": "block"}
    expected = depmt.analyze(r("y"), session.pull(r("s")), **options).table
    assert_allclose(found["t"], session.pull(r("as.vector(f$t)")))
    for column in ("effect", "df", "p_value", "q_value"):
        assert_allclose(found[column], expected[column], 0.01)
    with pytest.raises(depmt.InputError, match="Give what was given to lmFit"):
        depmt.from_limma(r("f"), r("y[, c(2, 1, 3:24)]"))
    if between:
        with pytest.warns(UserWarning, match="between blocks"):
            depmt.from_limma(r("f"))
    else:
        assert not depmt.from_limma(
            r("eBayes(lmFit(y, x, block = s$block, correlation = rho))"), coef=1
        ).notes


def test_voom_lm_fit_with_blocks_and_sample_weights(r):
    r("counts <- round(2^(y / 2 + 2))[1:40, ]; counts[1:3, s$group == 'C'] <- 0")
    r("f <- suppressMessages(edgeR::voomLmFit(counts, x, s$patient, sample.weights = TRUE))")
    r("f <- eBayes(contrasts.fit(f, c(-1, 1, 0, 0)))")
    found = depmt.from_limma(r("f"), r("f$EList")).table
    r("x <- model.matrix(~ group + age, s)")
    r("direct <- lmFit(f$EList, x, block = f$block, correlation = f$correlation)")
    exact = r("unname(f$coefficients[, 1] / direct$stdev.unscaled[, 2] / sqrt(f$s2.post))")
    assert_allclose(found["t"], session.pull(exact))


def test_the_data_behind_a_fit_are_checked(r):
    r("y[, s$group == 'B'] <- y[, s$group == 'B'] + 1")
    r("f <- eBayes(lmFit(y, model.matrix(~ group, s)))")
    with pytest.warns(UserWarning, match="normalize"):
        assert "before running limma" in depmt.from_limma(r("f"), r("y"), 1).notes[-1]
    assert not depmt.from_limma(r("f"), r("y"), 1, normalize="none").notes


def test_several_coefficients_with_weights_get_the_exact_f_on_limmas_variances(r):
    r("w <- matrix(runif(3600, 0.5, 2), 150); k <- cbind(b = c(-1, 1, 0, 0), c = c(-1, 0, 1, 0))")
    theirs = r("f <- eBayes(contrasts.fit(lmFit(y, x, weights = w), k), robust = TRUE); f")
    fit = depmt.from_limma(theirs, r("y"), ["b", "c"], weights=r("w"))
    squares = (
        "sapply(1:150, function(i) anova(lm(y[i, ] ~ age + group, s, weights = w[i, ]))[2, 3])"
    )
    assert_allclose(fit.table["f"], r(f"(ratio <- {squares} / f$s2.post)"), 1e-8)
    assert_allclose(
        fit.table["p_value"], r("pf(ratio, 2, f$df.prior + 20, lower.tail = FALSE)"), 1e-8
    )
    assert any("limma's F is an approximation" in note for note in fit.notes)
