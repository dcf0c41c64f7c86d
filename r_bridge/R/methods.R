# print, summary, plot and as.data.frame. None of them needs Python.

colours <- c(grey = "#B8B8B8", blue = "#0072B2", orange = "#E69F00", green = "#009E73")

print.depmt_result <- function(x, ...) {
  cat(x$summary, "\n", sep = "")
  invisible(x)
}

print.depmt_audit <- print.depmt_result

print.depmt_screen <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

print.depmt_fit <- function(x, ...) {
  tested <- sum(x$table$status == "tested")
  cat(sprintf("A depmt fit, with %d of %d features tested: %s\n", tested, nrow(x$table), x$contrast))
  invisible(x)
}

print.depmt_correlation <- function(x, ...) {
  if (!is.null(x$loadings)) {
    cat(sprintf("A correlation of %d features, with %d factors.\n", nrow(x$loadings), ncol(x$loadings)))
  } else {
    theta <- if (length(x$theta) == 1) sprintf("theta = %.3g", x$theta) else "a theta for each block"
    writeLines(strwrap(c(sprintf("A block correlation of %d features: %s, %s.", length(x$blocks), x$form, theta), x$notes)))
  }
  invisible(x)
}

found_by_bh <- function(result) {
  !is.na(result$table$bh_adjusted) & result$table$bh_adjusted <= result$details$alpha
}

summary.depmt_result <- function(object, ...) {
  found <- object$table[object$rejected, c("effect", "p_value", "bh_adjusted", "q_value")]
  top <- utils::head(found[order(found$q_value, found$p_value), ], 10)
  structure(list(text = object$summary, top = top), class = "depmt_summary")
}

print.depmt_summary <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  if (nrow(x$top)) {
    cat("\n")
    print(x$top, digits = 3)
  }
  invisible(x)
}

summary.depmt_screen <- function(object, ...) {
  count <- function(flags) vapply(object, function(result) sum(flags(result)), 0L)
  data.frame(
    method = vapply(object, function(result) result$method, ""),
    tested = count(function(result) result$table$status == "tested"),
    discoveries = count(function(result) result$rejected),
    BH = count(found_by_bh),
    both = count(function(result) result$rejected & found_by_bh(result))
  )
}

summary.depmt_audit <- function(object, ...) {
  data.frame(verdict = object$verdicts)
}

as.data.frame.depmt_result <- function(x, row.names = NULL, optional = FALSE, ...) {
  if (is.null(row.names)) x$table else `rownames<-`(x$table, row.names)
}

as.data.frame.depmt_fit <- as.data.frame.depmt_result

as.data.frame.depmt_audit <- as.data.frame.depmt_result

as.data.frame.depmt_screen <- function(x, row.names = NULL, optional = FALSE, ...) {
  parts <- Map(function(level, result) {
    ids <- if (is.null(names(result$rejected))) rownames(result$table) else names(result$rejected)
    table <- result$table[match("effect", names(result$table)):ncol(result$table)]
    names(table) <- make.unique(c("ID", "level", names(table)))[-(1:2)]
    data.frame(ID = ids, level = level, table, row.names = NULL, check.names = FALSE)
  }, names(x), x)
  `rownames<-`(do.call(rbind, unname(parts)), row.names)
}

plot.depmt_result <- function(x, xlab = NULL, ylab = "-log10 p", ...) {
  table <- x$table
  across <- if (all(is.na(table$effect))) "t" else "effect"
  height <- -log10(table$p_value)
  height[is.infinite(height)] <- 1.05 * max(1, height[is.finite(height)]) + 1
  bh <- found_by_bh(x)
  kind <- 1 + (x$rejected & bh) + 2 * (x$rejected & !bh) + 3 * (bh & !x$rejected)
  drawn <- order(kind)
  shapes <- c(20, 16, 17, 15)
  graphics::plot(
    table[[across]][drawn], height[drawn], col = colours[kind[drawn]], pch = shapes[kind[drawn]],
    xlab = if (is.null(xlab)) across else xlab, ylab = ylab, ...
  )
  labels <- sprintf("%s (%d)", c("both", paste(x$method, "alone"), "BH alone"), tabulate(kind, 4)[-1])
  graphics::legend("top", labels, col = colours[-1], pch = shapes[-1], bty = "n")
  invisible(x)
}

plot.depmt_screen <- function(x, ...) {
  counts <- t(as.matrix(summary(x)[c("discoveries", "BH")]))
  graphics::barplot(counts, beside = TRUE, col = colours[c("orange", "blue")], legend.text = c(x[[1]]$method, "BH"), ylab = "discoveries", ...)
  invisible(x)
}

plot.depmt_audit <- function(x, ...) {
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
