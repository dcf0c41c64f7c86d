# R's conventions, turned into Python's: positions from 1, formulas, and names that may be absent.

# The arguments of a fit or a screen. A path stays a path, and is read by Python.
study_arguments <- function(data, samples, options) {
  check_named(options)
  if (inherits(samples, "DataFrame")) samples <- as.data.frame(samples, optional = TRUE)
  if (is.matrix(data) && is.null(colnames(data)) && identical(nrow(samples), ncol(data))) {
    samples <- as.data.frame(samples)
    colnames(data) <- rownames(samples) <- paste0("sample", seq_len(ncol(data)))
  }
  if (is.character(data) && length(data) == 1) data <- path.expand(data)
  if (is.character(options[["proteins"]])) options[["proteins"]] <- path.expand(options[["proteins"]])
  if (is.character(samples)) samples <- path.expand(samples)
  if (!is.null(options[["design"]])) options[["design"]] <- design_matrix(options[["design"]], data, samples)
  unnamed <- is.matrix(data) && is.null(colnames(data)) && is.null(samples) && is.null(rownames(options[["design"]]))
  if (unnamed) data <- numbered(data, "sample")
  if (inherits(data, "SummarizedExperiment") && !is.null(options[["layer"]])) {
    data <- structure(list(data = data, layer = options[["layer"]]), class = "depmt_layer")
    options[["layer"]] <- NULL
  }
  if (is.null(options[["term"]]) && lists_coefs(options[["coef"]], ncol(options[["design"]]))) {
    names(options)[names(options) == "coef"] <- "term"
  }
  options[["term"]] <- as_term(options[["term"]], options[["design"]])
  options[["coef"]] <- one_coef(options[["coef"]], ncol(options[["design"]]))
  c(list(data = data, samples = samples), options)
}

# A formula is evaluated here, so that its coefficients have the names that model.matrix gives.
design_matrix <- function(design, data, samples) {
  if (inherits(design, "formula") && !is.character(samples)) {
    sheet <- if (is.null(samples)) container_parts(data, NULL)$items$samples else samples
    sheet <- if (is.null(sheet)) environment(design) else as.data.frame(sheet, optional = TRUE)
    if (is.data.frame(sheet)) sheet[] <- lapply(sheet, function(one) if (inherits(one, "integer64")) ordinary(one) else one)
    frame <- stats::model.frame(design, sheet, na.action = stats::na.pass, drop.unused.levels = TRUE)
    design <- stats::model.matrix(design, frame)
    attr(design, "term_labels") <- c("1", labels(attr(frame, "terms")))[attr(design, "assign") + 1]
  }
  if (is.matrix(design) && identical(rownames(design), as.character(seq_len(nrow(design))))) {
    rownames(design) <- NULL
  }
  if (is.matrix(design)) numbered(design) else design
}

# Python would call a column that has no name by its position from 0.
numbered <- function(x, prefix = "") {
  names <- if (is.null(colnames(x))) character(ncol(x)) else colnames(x)
  `colnames<-`(x, ifelse(nzchar(names), names, paste0(prefix, seq_along(names))))
}

# As in limma, several names, positions or contrasts are one F-test. A number for each column is a weight.
lists_coefs <- function(coef, most) {
  if (is.matrix(coef)) return(ncol(coef) > 1)
  if (length(coef) < 2 || !is.null(names(coef))) return(FALSE)
  is.character(coef) || (is.numeric(coef) && !identical(length(coef), most) && all(coef >= 1) && !anyDuplicated(coef))
}

# Python finds a term's columns by the formula's labels.
as_term <- function(term, design) {
  if (is.matrix(term)) return(contrast_columns(term))
  if (is.numeric(term)) return(as.list(from_one(term, ncol(design))))
  if (is.null(term) || is.null(attr(design, "term_labels"))) return(term)
  structure(list(name = term, terms = attr(design, "term_labels")), class = "depmt_term")
}

# One number with no name is a position. Any other numbers are weights.
one_coef <- function(coef, most) {
  if (is.matrix(coef) && ncol(coef) == 1) coef <- contrast_columns(coef)[[1]]
  if (length(coef) == 1 && is.null(names(coef))) from_one(coef, most) else coef
}

# The columns of a contrast matrix. Zeros are dropped, since makeContrasts respells the intercept.
contrast_columns <- function(contrasts) {
  columns <- lapply(seq_len(ncol(contrasts)), function(at) {
    weights <- stats::setNames(contrasts[, at], rownames(contrasts))
    if (is.null(names(weights))) weights else weights[weights != 0]
  })
  stats::setNames(columns, colnames(contrasts))
}

# Python takes a named list as a dict, in which entries that share a name would replace each other.
several <- function(contrasts) {
  if (is.null(names(contrasts)) || is.data.frame(contrasts)) return(contrasts)
  if (!all(nzchar(names(contrasts))) || anyDuplicated(names(contrasts))) {
    fail("Give every contrast a name of its own, or give none of them a name.")
  }
  as.list(contrasts)
}

from_one <- function(coef, most) {
  if (!is.numeric(coef)) return(coef)
  if (anyNA(coef) || any(coef < 1 | coef != round(coef) | coef > min(most, Inf))) {
    fail(paste0("coef must be a name, or a position from 1", if (length(most)) paste(" to", most), "."))
  }
  coef - 1
}

# Splits the arguments of a function that takes a fit into the fit's recipe and the rest.
with_fit <- function(fit, expression, coef, options) {
  if (inherits(fit, "depmt_fit")) {
    if (!is.null(expression) || !is.null(coef)) fail("This fit holds its data and its contrast already.")
    return(c(list(fit = fit$recipe), options))
  }
  check_named(options)
  # The options of Python's fit and read describe the data behind the fit.
  own <- names(options) %in% call_python("fit_options", list())
  if (inherits(fit, "DESeqDataSet")) {
    if (!is.null(expression)) fail("A DESeqDataSet holds its counts: leave expression out.")
    own <- own | names(options) == "name"
    described <- with_own_design(fit, c(options[own & names(options) != "samples"], if (!is.null(coef)) list(coef = coef)))
    return(c(list(fit = study_arguments(fit, options[["samples"]], described)), options[!own]))
  }
  of_limma <- is_limma(fit)
  if (of_limma && is.null(expression) && length(coef) > 1 && !is.null(fit[["F"]])) {
    from_one(coef, ncol(fit$coefficients))
    whole <- limma::topTable(fit, coef, number = Inf, sort.by = "none")
    return(with_fit(whole, NULL, NULL, options))
  }
  if (of_limma && is.matrix(fit$coefficients)) fit$coefficients <- numbered(fit$coefficients)
  own[names(options) == "weights"] <- of_limma && weighted_by(fit, options[["weights"]])
  described <- c(options[own & names(options) != "samples"], if (!of_limma) list(coef = coef))
  if (!of_limma) described <- with_own_design(expression, Filter(Negate(is.null), described))
  if (of_limma && inherits(expression, "SummarizedExperiment") && is.null(described[["layer"]])) {
    described$layer <- SummarizedExperiment::assayNames(expression)[1] # limma fits no counts
  }
  recipe <- study_arguments(expression, options[["samples"]], described)
  names(recipe)[1] <- "expression"
  if (of_limma) recipe$coef <- from_one(coef, ncol(fit$coefficients))
  c(list(fit = c(list(limma_fit = fit), recipe[!vapply(recipe, is.null, NA)])), options[!own])
}

is_limma <- function(fit) inherits(fit, c("MArrayLM", "MArrayLM2")) && !inherits(fit, "DGELRT")

# Tells the weights that lmFit was given from those that share out alpha among the features.
weighted_by <- function(fit, weights) {
  if (!is.numeric(weights)) return(FALSE)
  if (is.matrix(weights)) return(TRUE)
  if (length(weights) != nrow(fit$coefficients)) return(is.null(names(weights)) || length(weights) == NROW(fit$design))
  # A feature's weight divides its unscaled variance, which is otherwise the same in all complete rows.
  variances <- fit$stdev.unscaled[, 1]^2 * weights
  complete <- which(variances < min(variances[variances > 0], Inf, na.rm = TRUE) * (1 + 1e-8))
  length(unique(weights[complete])) > 1 || length(unique(weights)) == 1 || length(weights) == NROW(fit$design)
}
