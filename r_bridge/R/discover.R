#' Use the Correlation Between Features on an Existing Fit
#'
#' Takes the t-statistics of a fit as they are, estimates the correlation from the residuals, and tests every feature
#' at a false discovery rate of `alpha`.
#'
#' If `lmFit` was given weights that `expression` does not hold, give them as `weights` too. A matrix, a number for
#' each sample, and the numbers for each feature that the fit was made with are taken as those, and do not share out
#' alpha.
#'
#' A `duplicateCorrelation` fit with `expression` keeps limma's t, and gets the degrees of freedom of its blocks. For
#' `voomLmFit`, give the fit's own `EList`. The tables of edgeR and DESeq2, and the fits of `dream`, get BH from
#' `"auto"`: to use the correlation, give the data to [analyze()].
#'
#' A `DESeqDataSet` is tested by voom, with its own design and normalisation. As in DESeq2's `results`, the comparison is
#' `contrast = c("condition", "a", "b")`, or `name`, one of `resultsNames`; by default, the design's last coefficient.
#'
#' With missing values or weights, `contrasts.fit` approximates the standard errors. With `expression` they are made exact.
#'
#' `lmFit(method = "robust")`, and tables that test against a fold change, are refused. Without `expression` or a known
#' correlation, only the methods that adjust p-values can run.
#'
#' @param fit A limma fit after `eBayes` or `treat`; a whole result table of limma, edgeR or DESeq2; a
#'   `DESeqDataSet`; or the result of [fit()].
#' @param method `"auto"`, `"deconfounded"`, `"mrd-gbs"`, `"mrd-csx"`, `"bsd"`, `"dbh"`, `"dby"`, `"dbh2"`, `"dby2"`,
#'   `"pfa"`, `"dab-pfa"`, `"decorrelated-bh"`, `"decorrelated-by"`, `"decorrelated-ks"`, `"decorrelated-bh-ks"`,
#'   `"bh"`, `"by"`, `"storey"`, `"gbs"` or `"locfdr"`.
#' @param ... `alpha` (0.05), `alternative` (`"two-sided"`, `"greater"` or `"less"`), `seed`, `blocks` as in
#'   [estimate_theta()], a known `correlation`, and the method's own options. `controls` are the ids of features known
#'   not to change, for `"deconfounded"`. `reference` is the result of [learn_reference()], its file, or a cohort's
#'   table. `weights` share out alpha: `"auto"`, `"none"`, an annotation column to estimate them from, or a number for
#'   each feature. With a limma fit, also `min_effect`; `layer`; `scale = "log"`, if the values only look unlogged; and
#'   `normalize = "none"`, which says that the samples'
#'   levels are meant to differ.
#' @param expression What was given to `lmFit`. The correlation is estimated from it. With a result table, also give
#'   the options of [analyze()] that make the same comparison.
#' @param coef The coefficient of a limma fit: its name, or its position from 1. Several get one F-test. By default,
#'   each of the fit's contrasts is tested, or each coefficient but the intercept; `fdr` is then as in [compare()].
#' @param format `"depmt"`, `"limma"` or `"deseq2"`, to get only the table, as [as.data.frame.depmt_result()] gives it.
#' @return A [depmt_result]; for several contrasts, a list of them as [compare()] gives; with `format`, a data frame.
#' @references Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach
#'   to multiple testing. *J R Stat Soc B* 57:289-300.
#'
#'   Storey, Taylor and Siegmund (2004). Strong control, conservative point estimation and simultaneous conservative
#'   consistency of false discovery rates: a unified approach. *J R Stat Soc B* 66:187-205.
#' @seealso [mrd()] for the papers behind the other methods.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready() && requireNamespace("limma", quietly = TRUE)
#' fit <- limma::eBayes(limma::lmFit(y, model.matrix(~ group, samples)))
#' discover(fit, expression = y, coef = 2)
#' @export
discover <- function(fit, method = "auto", ..., expression = NULL, coef = NULL, format = NULL) {
  check_format(format)
  options <- list(method = method, ...)
  coefs <- if (is_limma(fit) && is.null(coef) && is.null(options[["term"]])) all_contrasts(fit)
  found <- if (length(coefs) > 1) {
    arguments <- c(with_fit(fit, expression, NULL, options), list(coefs = as.list(coefs - 1)))
    sharing_values(call_python("discover_each", arguments))
  } else {
    call_python("discover", with_fit(fit, expression, if (is.null(coefs)) coef else unname(coefs), options))
  }
  in_format(recorded(found, "discover", match.call(), fit), format)
}

# The positions of a fit's contrasts or coefficients, by name, but for the intercept and those that are all NA.
all_contrasts <- function(fit) {
  if (NCOL(fit$coefficients) < 2) return(NULL)
  names <- make.unique(colnames(numbered(fit$coefficients)))
  coefs <- stats::setNames(seq_along(names), names)
  design <- fit[["design"]]
  weights <- if (is.null(fit[["contrasts"]])) diag(length(coefs)) else as.matrix(fit$contrasts)
  if (identical(ncol(design), nrow(weights))) {
    # A coefficient that moves when all values rise alike is a level, and no comparison.
    decomposed <- qr(design)
    ones <- rep(1, nrow(design))
    rise <- if (all(abs(qr.resid(decomposed, ones)) < 1e-8)) qr.coef(decomposed, ones) else numeric(ncol(design))
    rise[is.na(rise) | abs(rise) < 1e-8] <- 0
    levels <- abs(drop(rise %*% weights)) > 1e-8
    if (any(levels) && (sum(rise != 0) > 1 || sum(levels) > 1)) {
      fail(paste0(
        "This fit holds groups' means, which are no comparisons: ", toString(names[levels]),
        ". Run contrasts.fit, or choose what to test with coef."
      ))
    }
    coefs <- coefs[!levels]
  }
  coefs[colSums(!is.na(fit$coefficients[, coefs, drop = FALSE])) > 0]
}
