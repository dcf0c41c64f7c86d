# R values as nested lists of raw vectors, and back.
#
# Raw vectors and lists pass intact through every version of reticulate and rpy2; arrays and data
# frames do not. The Python package reads this file too, for rpy2, and depmt/io/r/plain.py is the other
# half of the format.

to_plain <- function(x, layer = NULL) {
  if (is.null(x)) return(list(type = "null"))
  parts <- container_parts(x, layer)
  if (!is.null(parts)) return(plain_list(parts$items, parts$class))
  if (inherits(x, "formula")) return(plain_vector(paste(deparse(x), collapse = " ")))
  if (inherits(x, "DataFrame")) x <- as.data.frame(x, optional = TRUE)
  if (inherits(x, c("Matrix", "DelayedMatrix"))) x <- as.matrix(x)
  x <- ordinary(x)
  if (is.data.frame(x)) return(plain_frame(x))
  if (is.list(x)) return(plain_list(x, grep("^depmt_", class(x), value = TRUE)[1]))
  if (!is.atomic(x)) fail(paste0("depmt cannot take an object of class ", class(x)[1], "."))
  if (is.raw(x)) return(list(type = "raw", data = x))
  node <- plain_vector(x)
  if (is.matrix(x)) {
    c(node, list(dim = plain_vector(dim(x)), rows = to_plain(rownames(x)), columns = to_plain(colnames(x))))
  } else {
    c(node, list(names = to_plain(names(x))))
  }
}

# A vector whose storage is not its values, as one whose storage is.
ordinary <- function(x) {
  if (inherits(x, "Rle")) return(rep(x@values, x@lengths))
  if (inherits(x, "POSIXt")) return(sub(" 00:00:00$", "", format(x, "%Y-%m-%d %H:%M:%S")))
  if (inherits(x, "difftime")) return(as.numeric(x))
  if (!inherits(x, "integer64")) return(x)
  # bit64 keeps its integers in the bits of doubles, and may not be loaded.
  x <- unclass(x)
  bytes <- writeBin(as.vector(x), raw(), endian = "little")
  words <- matrix(readBin(bytes, "integer", 4 * length(x), size = 2, signed = FALSE, endian = "little"), 4)
  words[4, ] <- words[4, ] - 2^16 * (words[4, ] >= 2^15)
  x[] <- ((words[4, ] * 2^16 + words[3, ]) * 2^16 + words[2, ]) * 2^16 + words[1, ]
  replace(x, x == -2^63, NA)
}

plain_vector <- function(x) {
  if (is.factor(x)) {
    return(list(type = "factor", data = plain_vector(as.integer(x))$data, levels = plain_vector(levels(x))))
  }
  if (!(is.numeric(x) || is.logical(x))) x <- as.character(x)
  attributes(x) <- NULL
  if (!is.character(x)) return(list(type = typeof(x), data = writeBin(x, raw(), endian = "little")))
  absent <- is.na(x)
  x[absent] <- ""
  # In the C locale, text that was read as UTF-8 has no mark, and enc2utf8 would escape its bytes.
  convert <- Encoding(x) != "unknown" | !validUTF8(x)
  x[convert] <- enc2utf8(x[convert])
  list(type = "character", data = writeBin(x, raw(), useBytes = TRUE), absent = as.raw(absent))
}

plain_list <- function(x, class = NA) {
  node <- list(type = "list", items = lapply(unname(unclass(x)), to_plain), names = to_plain(names(x)))
  if (is.na(class)) node else c(node, list(class = class))
}

plain_frame <- function(x) {
  columns <- flat_columns(x)
  list(
    type = "frame", items = lapply(unname(columns), plain_vector), names = plain_vector(as.character(names(columns))),
    rows = to_plain(if (.row_names_info(x) > 0) rownames(x)), length = plain_vector(nrow(x))
  )
}

# A column that is a matrix or a frame becomes several, as in m.1 and m.2. One of lists becomes text.
flat_columns <- function(x) {
  flat <- function(values, name) {
    values <- ordinary(values)
    if (length(dim(values)) == 2) {
      parts <- if (is.data.frame(values)) flat_columns(values) else lapply(seq_len(ncol(values)), function(at) values[, at])
      within <- if (is.data.frame(values)) names(parts) else colnames(values)
      if (length(parts) > 1) name <- paste(name, if (is.null(within)) seq_along(parts) else within, sep = ".")
      return(stats::setNames(parts, name[seq_along(parts)]))
    }
    if (is.list(values)) values <- vapply(values, function(one) paste(as.character(ordinary(one)), collapse = ";"), "")
    stats::setNames(list(values), name)
  }
  do.call(c, unname(Map(flat, as.list(x), names(x))))
}

# The parts of a Bioconductor object that depmt needs, or NULL for any other object.
container_parts <- function(x, layer) {
  if (inherits(x, "depmt_layer")) {
    container_parts(x$data, x$layer)
  } else if (inherits(x, c("TopTags", "DGELRT", "DGEExact", "DESeqResults"))) {
    table_parts(x)
  } else if (inherits(x, c("MArrayLM", "MArrayLM2"))) {
    wanted <- c(
      "coefficients", "stdev.unscaled", "t", "sigma", "s2.post", "df.total", "df.prior", "df.residual", "design",
      "contrasts", "genes", "pivot", "rank", "treat.lfc", "correlation", "block", "ndups", "method", "Amean"
    )
    x <- unclass(x)
    items <- c(x[intersect(wanted, names(x))], list(trend = length(x$s2.prior) > 1))
    list(class = "limma", items = items)
  } else if (inherits(x, "EList")) {
    dataset_parts(x$E, features = x$genes, samples = x$targets, weights = x$weights, scale = "log")
  } else if (inherits(x, "MAList")) {
    dataset_parts(x$M, features = x$genes, samples = x$targets, weights = x$weights, scale = "log")
  } else if (inherits(x, c("RGList", "EListRaw"))) {
    list(class = "raw arrays", items = list(kind = class(x)[[1]]))
  } else if (inherits(x, "DGEList")) {
    dataset_parts(
      x$counts, features = x$genes, samples = x$samples, scale = "counts",
      library = rbind(x$samples$lib.size, x$samples$norm.factors),
      offsets = if (inherits(x[["offset"]], "CompressedMatrix")) as.matrix(x[["offset"]]) else x[["offset"]]
    )
  } else if (inherits(x, "ExpressionSet")) {
    dataset_parts(Biobase::exprs(x), features = Biobase::fData(x), samples = Biobase::pData(x))
  } else if (inherits(x, "SummarizedExperiment")) {
    experiment_parts(x, layer)
  } else if (is.list(x) && all(c("counts", "length", "countsFromAbundance") %in% names(x))) { # tximport's
    dataset_parts(x$counts, scale = "counts", lengths = if (identical(x$countsFromAbundance, "no")) x$length)
  }
}

dataset_parts <- function(values, ...) list(class = "dataset", items = list(values = as.matrix(values), ...))

experiment_parts <- function(x, layer) {
  assays <- SummarizedExperiment::assayNames(x)
  if (!is.null(layer) && !isTRUE(layer %in% assays)) {
    fail(paste0("Unknown layer: '", toString(layer), "'. The assays are: ", toString(assays), "."))
  }
  chosen <- if (is.null(layer)) default_assay(assays) else layer
  counts <- isTRUE(grepl(counts_name, chosen, ignore.case = TRUE))
  beside <- function(name) if (counts && name %in% assays) as.matrix(SummarizedExperiment::assay(x, name))
  factors <- beside("normalizationFactors")
  dataset_parts(
    SummarizedExperiment::assay(x, if (isTRUE(nzchar(chosen))) chosen else 1),
    features = SummarizedExperiment::rowData(x), samples = SummarizedExperiment::colData(x),
    scale = if (counts) "counts", offsets = if (!is.null(factors)) log(factors),
    lengths = beside(if (identical(x@metadata$countsFromAbundance, "no") && "length" %in% assays) "length" else "avgTxLength"),
    note = if (length(assays) > 1) paste0("Read the assay '", chosen, "'. The option layer chooses another."),
    design = if (inherits(x, "DESeqDataSet")) as.list(if (is.matrix(x@design)) "matrix" else all.names(x@design))
  )
}

counts_name <- "^(raw|read)?[._ ]?counts?$"

# The counts, unless logs stand first. depmt/io/r/rds.py has the same rule.
default_assay <- function(assays) {
  counts <- grep(counts_name, assays, ignore.case = TRUE, value = TRUE)
  if (length(counts) && !grepl("log|vst|voom", assays[1], ignore.case = TRUE)) counts[1] else assays[1]
}

# Only the object, and not its table, says for certain that it tests against a fold change.
table_parts <- function(x) {
  items <- if (inherits(x, "DESeqResults")) {
    list(table = as.data.frame(x), threshold = isTRUE(x@metadata$lfcThreshold > 0))
  } else {
    from_glm <- inherits(x, "DGELRT") || identical(x[["test"]], "glm")
    list(table = x$table, threshold = from_glm && !any(c("LR", "F") %in% names(x$table)))
  }
  list(class = "table", items = items)
}

fail <- function(message, class = "depmt_input_error") {
  stop(errorCondition(message, class = c(class, "depmt_error")))
}

from_plain <- function(node) {
  type <- node[["type"]]
  if (type == "null") return(NULL)
  if (type == "raw") return(node[["data"]])
  if (type %in% c("list", "frame")) {
    x <- lapply(node[["items"]], from_plain)
  } else if (type == "character") {
    x <- readBin(node[["data"]], "character", length(node[["absent"]]))
    Encoding(x) <- "UTF-8"
    x[node[["absent"]] > 0] <- NA
  } else {
    x <- readBin(node[["data"]], type, length(node[["data"]]), endian = "little")
    if (type == "double") x[is.nan(x)] <- NA
  }
  if (!is.null(node[["dim"]])) dim(x) <- from_plain(node[["dim"]])
  if (!is.null(node[["names"]])) names(x) <- from_plain(node[["names"]])
  if (type == "frame") x <- frame_with_ids(x, from_plain(node[["rows"]]), from_plain(node[["length"]]))
  if (!is.null(node[["class"]])) class(x) <- node[["class"]]
  x
}

# Row names cannot repeat, so repeated ids go to a column ID, as in limma's topTable.
frame_with_ids <- function(columns, ids, n_rows) {
  if (anyDuplicated(ids) || anyNA(ids)) {
    columns <- c(structure(list(ids), names = make.unique(c(names(columns), "ID"))[length(columns) + 1]), columns)
    ids <- make.unique(ifelse(is.na(ids), "NA", ids))
  }
  structure(columns, class = "data.frame", row.names = if (is.null(ids)) .set_row_names(n_rows) else ids)
}
