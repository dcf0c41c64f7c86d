# A DESeqDataSet's design, and DESeq2's ways of naming a comparison.

# Completes the options of a fit. Python adds the rest of a design that is a plain sum to the covariates.
with_own_design <- function(data, options) {
  contrast <- options[["contrast"]]
  by_variable <- is.character(contrast) && length(contrast) == 3 && is.null(options[["group"]])
  if (by_variable) options[c("group", "contrast")] <- list(contrast[1], contrast[-1])
  if (!inherits(data, "DESeqDataSet") || !is.null(options[["design"]])) return(options)
  design <- data@design
  if (!is.null(options[["name"]])) {
    if (!is.null(options[["coef"]]) || !is.null(contrast)) fail("Give one of name, coef and contrast.")
    names(options)[names(options) == "name"] <- "coef"
  }
  if (is.numeric(contrast) && is.null(options[["group"]])) names(options)[names(options) == "contrast"] <- "coef"
  within_design <- by_variable && !is_sum(design) && contrast[1] %in% all.vars(design)
  if (!is.null(options[["group"]]) && !within_design) return(options)
  if (is_sum(design) && !is.null(options[["term"]]) && isTRUE(options[["term"]] %in% all.vars(design))) return(options)
  sheet <- as.data.frame(SummarizedExperiment::colData(data), optional = TRUE)
  if (is.null(options[["coef"]]) && is.null(options[["term"]]) && is_sum(design)) {
    group <- last_variable(design)
    levels <- levels(droplevels(as.factor(sheet[[group]])))
    if (!is.numeric(sheet[[group]])) {
      if (is.null(contrast)) options$contrast <- levels[c(length(levels), 1)]
      return(c(options, list(group = group)))
    }
  }
  columns <- colnames(design_matrix(design, data, sheet))
  if (by_variable) {
    options[c("group", "contrast")] <- NULL
    options$coef <- level_weights(contrast, columns, sheet)
  } else if (is.character(options[["coef"]])) {
    options$coef <- column_named(options$coef, columns, sheet)
  } else if (is.null(options[["coef"]]) && is.null(options[["term"]]) && is.null(options[["contrast"]])) {
    if (length(columns) < 2) fail("The DESeqDataSet's design has nothing to test. Give contrast = c(column, tested, reference).")
    options$coef <- length(columns)
  }
  c(options, list(design = design))
}

# For compare and screen, the group is by default the design's last variable.
with_own_group <- function(data, options) {
  unsaid <- is.null(options[["group"]]) && is.null(options[["design"]]) && is.null(options[["term"]])
  if (unsaid && inherits(data, "DESeqDataSet") && is_sum(data@design)) options$group <- last_variable(data@design)
  options
}

is_sum <- function(design) {
  inherits(design, "formula") && length(all.vars(design)) > 0 &&
    all(all.names(design) %in% c("~", "+", "-", "(", all.vars(design)))
}

last_variable <- function(design) utils::tail(all.vars(design), 1)

# Beside an interaction this is, as in DESeq2, the effect at the other variables' reference levels.
level_weights <- function(contrast, columns, sheet) {
  known <- levels(droplevels(as.factor(sheet[[contrast[1]]])))
  wanted <- paste0(contrast[1], contrast[-1])
  if (!any(paste0(contrast[1], known) %in% columns)) {
    fail(paste0("The design has no main effect of '", contrast[1], "'. Give coef, one of: ", toString(columns), "."))
  }
  if (!all(contrast[-1] %in% known) || contrast[2] == contrast[3]) {
    fail(paste0("The contrast must name two different levels of '", contrast[1], "': ", toString(known), "."))
  }
  stats::setNames(c(1, -1), wanted)[wanted %in% columns]
}

# resultsNames has condition_b_vs_a for model.matrix's conditionb, and a dot for an interaction's colon.
column_named <- function(coef, columns, sheet) {
  theirs <- make.names(columns)
  for (name in names(Filter(is.factor, sheet))) {
    levels <- levels(droplevels(sheet[[name]]))
    at <- match(paste0(name, levels), columns)
    theirs[at[!is.na(at)]] <- make.names(paste0(name, "_", levels, "_vs_", levels[1]))[!is.na(at)]
  }
  ifelse(coef %in% theirs & !coef %in% columns, columns[match(coef, theirs)], coef)
}
