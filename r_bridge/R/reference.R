#' Learn from a Reference Cohort
#'
#' Estimates how features vary, alone and together, from a cohort of the same tissue. A study with too few samples to
#' estimate that itself can then give it as `reference` to [analyze()] or [discover()].
#'
#' @param data,samples The cohort, as in [analyze()]. It must not hold the study's own samples.
#' @param covariates Columns of `samples` to adjust the cohort for.
#' @param ... The options of [analyze()] for reading and for the scale.
#' @return A plain list, which `saveRDS` can store, with a `table` of each feature's mean and variances. It holds no
#'   sample's name or values. [write_result()] saves it as a file that Python and the command line read too.
#' @examplesIf python_ready()
#' # Simulated: a cohort of 60 and a study of 6 share one factor, and 15 genes change in the study.
#' set.seed(1)
#' y <- matrix(rnorm(300 * 66), 300) + outer(rnorm(300), rnorm(66))
#' dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:66))
#' y[1:15, 4:6] <- y[1:15, 4:6] + 4
#' samples <- data.frame(group = rep(c("A", "B"), each = 3), row.names = colnames(y)[1:6])
#' cohort <- learn_reference(y[, -(1:6)])
#' analyze(y[, 1:6], samples, group = "group", contrast = c("B", "A"), reference = cohort)
#' @export
learn_reference <- function(data, samples = NULL, covariates = NULL, ...) {
  call_python("learn_reference", study_arguments(data, samples, list(covariates = covariates, ...)))
}
