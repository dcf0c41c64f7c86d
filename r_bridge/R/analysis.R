#' Find the Features that Differ Between Groups
#'
#' `analyze` fits a linear model to every feature, as limma does, and then uses the correlation between features to
#' find changes. `fit` does the first step alone, for [discover()] and [audit()].
#'
#' @section Options:
#' * `group`, `contrast`: a column of `samples`, and two of its levels: the tested one, then the reference. The
#'   contrast can also be one expression of levels, such as `"(a + b) / 2 - c"`, or DESeq2's
#'   `c(column, tested, reference)` with no `group`. A `DESeqDataSet` is adjusted for the rest of its design.
#' * `pair`, `covariates`: columns that say which samples belong together, and what to adjust for. `"C(batch)"` takes
#'   numbers as categories.
#' * `subset`: the samples to analyse, as `list(sex = "F", stage = c("I", "II"))`.
#' * `annotations`: a data frame, a table's path or a GTF, with the features' ids and their symbols or other ids.
#' * `subject`: a column whose samples are correlated, as technical replicates and repeated measures are.
#' * `design`, `coef`: instead of a group, a formula or a matrix; and a column's name, its position from 1, an
#'   expression of names, or weights.
#' * `term`: one F-test, of a column's groups or of a formula's term. Several names or positions as `coef`, or a
#'   contrast matrix, are one too, as in limma.
#' * `variance`: `"equal"`; or `"by-group"` or `"by-sample"`, for weights as `arrayWeights` gives.
#' * `min_effect`: test whether an effect is larger than this in size, as `treat` does.
#' * `scale`: `"auto"`, `"log"`, `"linear"` (log2 is taken) or `"counts"` (filter, TMM and voom).
#' * `offset`, `zeros`: take `log2(x + offset)`; and whether a zero is `"missing"`, or a value to `"keep"`.
#' * `normalize`: `"median"`, `"quantile"`, `"stable"` (centre on the features that do not change) or `"none"`.
#'   `median_center = TRUE` is the first.
#' * `moderate`, `trend`: use limma's moderated t, as by default; and let its prior follow the mean.
#' * `moderation`: `"limma-3.62"` fits the prior as limma does from that version on, which matters if values are missing.
#' * `min_values`: the values that a feature needs.
#' * `proteins`, `protein_column`, `protein_scale`: for modified sites, the proteins of the same samples, in any form
#'   that `data` takes, to be subtracted sample by sample; the sites' column that names their proteins, if it is not
#'   found; and that table's scale, if it is not recognised.
#' * `layer`: the assay of a `SummarizedExperiment`; by default the counts, unless it has none or logs stand first.
#' * `id_column`, `sample_column`: the columns of a data frame or a file that name the features, and in a long table
#'   the samples. The other options of Python's `read` work too.
#'
#' @param data Features in rows and samples in columns: a matrix, data frame, `EList`, `MAList`, `DGEList`,
#'   `ExpressionSet`, `SummarizedExperiment` or `DESeqDataSet`, the list that `tximport` returns, or the path of a file.
#'   Counts keep the offsets, library sizes, size factors or transcript lengths that their object holds.
#' @param samples A data frame with a row for each sample, matched by name, or the path of one. A container that
#'   describes its samples needs none.
#' @param ... The options below. `analyze` also takes those of [discover()].
#' @param format As in [discover()].
#' @return A [depmt_result]. `fit` returns a list with the `table` of t-tests, which keeps its arguments; a path among
#'   them is read again at each use.
#' @references Smyth (2004). Linear models and empirical Bayes methods for assessing differential expression in
#'   microarray experiments. *Stat Appl Genet Mol Biol* 3:3.
#'
#'   Law et al. (2014). voom: precision weights unlock linear model analysis tools for RNA-seq read counts.
#'   *Genome Biol* 15:R29.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' result <- analyze(y, samples, group = "group", contrast = c("B", "A"))
#' summary(result)
#' @export
analyze <- function(data, samples = NULL, ..., format = NULL) {
  check_format(format)
  found <- call_python("analyze", study_arguments(data, samples, with_own_design(data, list(...))))
  in_format(recorded(found, "analyze", match.call()), format)
}

#' @rdname analyze
#' @export
fit <- function(data, samples = NULL, ...) {
  recipe <- study_arguments(data, samples, with_own_design(data, list(...)))
  kept <- list(recipe = recipe, call = call_text("fit", match.call()))
  structure(c(call_python("fit", list(fit = recipe)), kept), class = "depmt_fit")
}
