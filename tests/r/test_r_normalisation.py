"""R's containers of counts keep their own normalisation. The files in cases/ are simulated."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import depmt
from depmt.io.r import session

pytestmark = pytest.mark.xdist_group("deseq2")
COMPARISON = {"group": "group", "contrast": ("trt", "ctl")}
OBJECTS = """function(folder) suppressMessages({
  read <- function(name) as.matrix(read.delim(file.path(folder, name), row.names = 1))
  counts <- read("counts.tsv"); lengths <- read("lengths.tsv"); spiked <- read("spiked.tsv")
  s <- data.frame(group = factor(rep(c("ctl", "trt"), each = 3)), row.names = colnames(counts))
  txi <- list(abundance = counts / lengths, counts = counts, length = lengths,
              countsFromAbundance = "no")
  imported <- DESeq2::DESeqDataSetFromTximport(txi, s, ~ group)
  estimated <- DESeq2::estimateSizeFactors(imported)
  controlled <- DESeq2::estimateSizeFactors(
    DESeq2::DESeqDataSetFromMatrix(spiked, s, ~ group), controlGenes = 1:30)
  environment()
})"""


@pytest.fixture(scope="module")
def made(rpy2):
    """Evaluate R code among the objects above."""
    objects = rpy2(OBJECTS)(str(Path(__file__).with_name("cases")))
    evaluate = rpy2("function(code, objects) eval(str2expression(code), objects)")
    return lambda code: evaluate(code, objects)


def analysed(made, code):
    return depmt.analyze(made(code), session.pull(made("s")), **COMPARISON).table


@pytest.mark.parametrize(
    "code",
    [
        "imported",
        "estimated",
        "txi",
        "edgeR::scaleOffset(edgeR::DGEList(counts), log(DESeq2::normalizationFactors(estimated)))",
        "SummarizedExperiment::SummarizedExperiment(txi[c(2, 1, 3)], metadata = txi[4])",
    ],
)
def test_a_switch_to_a_longer_isoform_is_no_change(made, code):
    table = analysed(made, code)
    assert not table["rejected"][:30].any()
    normalised = np.log2(session.pull(made("DESeq2::counts(estimated, normalized = TRUE)")))
    expected = normalised.iloc[:, 3:].mean(axis=1) - normalised.iloc[:, :3].mean(axis=1)
    well_read = normalised.min(axis=1) > np.log2(50)  # so that voom's half a count hardly matters
    assert_allclose(table["effect"][well_read], expected[well_read], atol=0.03)


def test_counts_from_abundances_are_not_corrected_twice(made):
    found = analysed(made, "`[[<-`(txi, 'countsFromAbundance', 'lengthScaledTPM')")
    assert_allclose(found["t"], analysed(made, "edgeR::DGEList(counts)")["t"])


@pytest.mark.parametrize(
    "code",
    [
        "controlled",
        "edgeR::DGEList(spiked, lib.size = 1e6 * controlled$sizeFactor)",
        "edgeR::DGEList(spiked, norm.factors = controlled$sizeFactor / colSums(spiked) * 1e5)",
        "edgeR::scaleOffset(edgeR::DGEList(spiked), log(controlled$sizeFactor))",
    ],
)
def test_sizes_from_spike_ins_show_that_everything_else_fell(made, code):
    checked = depmt.check(made(code), session.pull(made("s")))
    assert "own factors" in checked.scale
    normalised = np.log2(session.pull(made("DESeq2::counts(controlled, normalized = TRUE)")) + 0.5)
    levels = normalised.sub(normalised.mean(axis=1), axis=0).median()
    assert_allclose(checked.table["shift"], levels - levels.median(), atol=0.05)
    table = analysed(made, code)
    assert table["rejected"][30:].sum() >= 460
    assert table["effect"][30:].median() == pytest.approx(-np.log2(3), abs=0.1)
    assert table["effect"][:30].median() == pytest.approx(0, abs=0.05)


def test_library_sizes_that_were_set_give_vooms_statistics(made):
    made("y <- edgeR::DGEList(spiked, lib.size = 1e6 * controlled$sizeFactor)")
    made("y <- y[rowSums(spiked < 20) == 0, ]")
    expected = made("unname(eBayes(lmFit(voom(y, model.matrix(~ group, s))))$t[, 2])")
    assert_allclose(analysed(made, "y")["t"], session.pull(expected), 1e-6)


def test_a_filtered_list_that_was_never_normalised_still_gets_tmm(made):
    kept = analysed(made, "edgeR::DGEList(counts)[1:495, ]")
    assert_allclose(kept["t"], analysed(made, "edgeR::DGEList(counts[1:495, ])")["t"])


def test_offsets_follow_the_samples_that_the_sheet_chooses(made):
    sheet = session.pull(made("s[c(6, 2, 4, 3, 5), , drop = FALSE]"))
    found = depmt.fit(made("estimated"), sheet, **COMPARISON).table
    assert_allclose(found["t"], depmt.fit(made("estimated[, -1]"), **COMPARISON).table["t"])


def test_offsets_of_another_shape_are_refused(made):
    with pytest.raises(depmt.InputError, match="Subset the whole object"):
        analysed(made, "`$<-`(edgeR::DGEList(counts), offset, log(lengths[-1, ]))")
