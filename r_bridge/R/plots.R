# plot. Each object's usual plot is drawn by R, and needs no Python. With kind or path, Python draws.

colours <- c(grey = "#B8B8B8", blue = "#0072B2", orange = "#E69F00", green = "#009E73")
kinds <- c(
  "volcano", "ma", "feature", "heatmap", "pca", "distributions", "depth", "correlations", "associations",
  "histogram", "qq", "scree", "blocks", "theta", "step-down", "fdp", "activity"
)

# Saves Python's plot, or shows it as a picture that fills the current figure region.
python_plot <- function(x, kind, path, ...) {
  if (length(others <- setdiff(names(list(...)), c("label", "top", "feature", "color")))) {
    fail(paste("With kind or path, plot takes label, top, feature and color, but not", toString(others)))
  }
  arguments <- list(result = x, kind = kind, ...)
  if (!is.null(path)) {
    call_python("plot", c(arguments, list(path = path.expand(path))))
    return(invisible(x))
  }
  before <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(before))
  picture <- call_python("picture", c(arguments, list(inches = graphics::par("fin"))))
  pixels <- readBin(picture$pixels, "integer", prod(picture$shape), endian = "little")
  graphics::plot.new()
  graphics::plot.window(0:1, 0:1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(structure(pixels, dim = picture$shape, class = "nativeRaster", channels = 4L), 0, 0, 1, 1)
  invisible(x)
}

#' @param xlab,ylab For the volcano plot that R draws.
#' @param kind One of the plots of the Python package, which then draws it: `"volcano"`, `"ma"`, `"feature"`,
#'   `"heatmap"`, `"pca"`, `"histogram"`, `"qq"`, `"scree"`, `"step-down"` and others. On an R device it is a picture;
#'   give `path` for a drawing that scales.
#' @param path An .svg, .pdf or .png file.
#' @param label,top The column of the table that names features, by default gene symbols if there are any; and how many
#'   of the strongest to label.
#' @rdname depmt_result
#' @export
plot.depmt_result <- function(x, xlab = NULL, ylab = "-log10 p", ..., kind = NULL, path = NULL, label = NULL, top = NULL) {
  if (is.null(kind) && isTRUE(xlab %in% kinds) && !"xlab" %in% names(sys.call())) { # plot(result, "ma")
    kind <- xlab
    xlab <- NULL
  }
  if (!is.null(c(kind, path)) || "feature" %in% ...names()) {
    if (!is.null(xlab) || !missing(ylab)) fail("xlab and ylab are for the plot that R draws, with no kind or path.")
    return(python_plot(x, kind, path, label = label, top = top, ...))
  }
  names <- feature_names(x, if (is.null(label)) x[["label"]] else label)
  table <- x$table
  across <- if (all(is.na(table$effect))) "t" else "effect"
  height <- -log10(table$p_value)
  height[is.infinite(height)] <- 1.05 * max(1, height[is.finite(height)]) + 1
  bh <- found_by_bh(x)
  found <- 1 + (x$rejected & bh) + 2 * (x$rejected & !bh) + 3 * (bh & !x$rejected)
  drawn <- order(found)
  shapes <- c(20, 16, 17, 15)
  graphics::plot(
    table[[across]][drawn], height[drawn], col = colours[found[drawn]], pch = shapes[found[drawn]],
    xlab = if (is.null(xlab)) across else xlab, ylab = ylab, ...
  )
  labels <- sprintf("%s (%d)", c("both", paste(x$method, "alone"), "BH alone"), tabulate(found, 4)[-1])
  graphics::legend("top", labels, col = colours[-1], pch = shapes[-1], bty = "n")
  strongest <- order(!x$rejected, table$q_value, table$p_value) # or with no discovery, the closest
  named <- if (any(x$rejected)) x$rejected else !is.na(table$p_value)
  best <- utils::head(strongest[named[strongest]], if (is.null(top)) 10 else top)
  label_points(table[[across]][best], height[best], names[best])
  invisible(x)
}

feature_names <- function(result, label) {
  if (is.null(label) || identical(label, "id")) return(ids_of(result))
  if (!isTRUE(label %in% names(result$table))) {
    fail(paste0("Unknown label: '", toString(label), "'. The columns are: ", toString(names(result$table)), "."))
  }
  names <- as.character(result$table[[label]])
  ifelse(is.na(names) | names == "", ids_of(result), names)
}

# Each label goes on the inner side of its point, and as far below it as keeps it clear of the others.
label_points <- function(x, y, labels, size = 0.7) {
  if (!length(x)) return()
  line <- 1.4 * graphics::strheight("M", cex = size)
  width <- graphics::strwidth(labels, cex = size)
  side <- ifelse(x > mean(graphics::par("usr")[1:2]), -1, 1)
  gap <- side * graphics::strwidth("M", cex = size)
  centre <- x + gap + side * width / 2
  height <- rep(NA_real_, length(x))
  for (at in order(-y)) {
    beside <- !is.na(height) & abs(centre - centre[at]) < (width + width[at]) / 2
    height[at] <- min(y[at], height[beside] - line)
  }
  graphics::segments(x, y, x + gap, height, col = colours["grey"])
  graphics::text(centre, height, labels, cex = size, xpd = TRUE)
}

#' @export
plot.depmt_screen <- function(x, kind = NULL, ..., path = NULL) {
  if (!is.null(c(kind, path))) return(python_plot(x, kind, path, ...))
  counts <- t(as.matrix(summary(x)[c("discoveries", "BH")]))
  graphics::barplot(counts, beside = TRUE, col = colours[c("orange", "blue")], legend.text = c(x[[1]]$method, "BH"), ylab = "discoveries", ...)
  invisible(x)
}

#' @export
plot.depmt_comparison <- plot.depmt_screen

#' @param x The result of `check`.
#' @param kind,path As in [plot.depmt_result()]. The kinds are `"pca"`, `"distributions"`, `"depth"`, `"correlations"`
#'   and `"associations"`. With neither, R draws the first two components.
#' @param color The column of the sheet that colours the samples.
#' @rdname check
#' @export
plot.depmt_check <- function(x, kind = NULL, ..., path = NULL, color = NULL) {
  if (!is.null(c(kind, path))) return(python_plot(x, kind, path, color = color, ...))
  if (!is.null(color) && !isTRUE(color %in% names(x$sheet))) {
    fail(paste0("Unknown color: '", toString(color), "'. The columns are: ", toString(names(x$sheet)), "."))
  }
  scores <- cbind(as.matrix(x$scores), matrix(0, nrow(x$table), 2))
  axes <- sprintf("PC%d (%.0f%%)", 1:2, 100 * c(x$explained, 0, 0)[1:2])
  values <- if (is.null(color)) rep("", nrow(scores)) else x$sheet[[color]]
  levels <- addNA(if (is.numeric(values) && length(unique(values)) > 8) cut(values, 4) else factor(values), TRUE)
  palette <- rep_len(c(colours[-1], "black"), nlevels(levels))
  shapes <- rep_len(c(16, 17, 15, 18, 8), nlevels(levels))
  graphics::plot(scores[, 1], scores[, 2], col = palette[levels], pch = shapes[levels], xlab = axes[1], ylab = axes[2], ...)
  if (!is.null(color)) graphics::legend("topright", paste(levels(levels)), col = palette, pch = shapes, title = color, bty = "n")
  flagged <- nzchar(x$table$flags)
  label_points(scores[flagged, 1], scores[flagged, 2], rownames(x$table)[flagged])
  invisible(x)
}

#' @export
plot.depmt_audit <- function(x, kind = NULL, ..., path = NULL) {
  if (!is.null(c(kind, path))) return(python_plot(x, kind, path, ...))
  table <- x$table
  method <- factor(table$method, unique(table$method))
  scenario <- factor(table$scenario, unique(table$scenario))
  palette <- rep_len(c(colours[-1], "black"), nlevels(method))
  power <- ifelse(is.na(table$power), 0, table$power)
  graphics::plot(
    table$fdr, power, col = palette[method], pch = as.integer(scenario), xlab = "false discovery rate",
    ylab = "power", xlim = c(0, 1.3 * max(table$fdr, x$details$alpha, na.rm = TRUE)), ylim = c(0, 1), ...
  )
  graphics::segments(table$fdr - 2 * table$fdr_se, power, table$fdr + 2 * table$fdr_se, col = palette[method])
  graphics::abline(v = x$details$alpha, lty = 2)
  graphics::legend("topleft", levels(method), fill = palette, bty = "n")
  graphics::legend("topright", levels(scenario), pch = seq_len(nlevels(scenario)), bty = "n")
  invisible(x)
}
