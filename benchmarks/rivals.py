"""Other ways to test the same experiment: sva with limma, through rpy2, and Welch's test."""

import os
from functools import cache

import numpy as np
from scipy import stats

import depmt
from depmt.model.moderation import moderate_variances

# sva at its defaults. Counts get edgeR's filter and TMM, svaseq and voom.
_SVA = """
function(values, design, n, counts, width) {
  y <- matrix(values, ncol = n)
  design <- matrix(design, nrow = n)
  tested <- ncol(design) - width + seq_len(width)
  p <- t <- rep(NA_real_, nrow(y))
  kept <- if (counts) edgeR::filterByExpr(y, design) else apply(y, 1, var) > 0
  y <- y[kept, ]
  if (counts) y <- edgeR::calcNormFactors(edgeR::DGEList(y))
  set.seed(1)
  estimate <- if (counts) sva::svaseq else sva::sva
  seen <- if (counts) edgeR::cpm(y) * mean(y$samples$lib.size) / 1e6 else y
  capture.output(found <- estimate(seen, design, design[, -tested, drop = FALSE]))
  full <- if (found$n.sv) cbind(design, found$sv) else design
  if (counts) y <- limma::voom(y, full)
  fit <- limma::eBayes(limma::lmFit(y, full))
  p[kept] <- if (width > 1) fit[, tested]$F.p.value else fit$p.value[, tested]
  t[kept] <- fit$t[, ncol(design)]
  c(p, t)
}
"""
_VOOM = "function(y, design, n) limma::voom(matrix(y, ncol = n), matrix(design, nrow = n))"
# A signed network with the high power that few samples need. WGCNA's many calls of
# gc() would take nearly all the time, and change no result.
_WGCNA = """
function(values, design, n) {
  suppressMessages(library(WGCNA))
  unlockBinding("gc", baseenv())
  assign("gc", function(...) matrix(0, 2, 6), baseenv())
  x <- t(matrix(values, ncol = n))
  capture.output(net <- blockwiseModules(
    x, power = if (n > 30) 14 else 16, networkType = "signed", numericLabels = TRUE, nThreads = 1
  ))
  numbers <- sort(setdiff(net$colors, 0))
  c(net$colors, unlist(net$MEs[sprintf("ME%d", numbers)]))
}
"""


@cache
def _in_r(code):
    os.environ.setdefault("RPY2_CFFI_MODE", "ABI")
    from rpy2 import robjects

    return robjects.r(code), robjects.FloatVector


def _called(code, values, design, *more):
    function, vector = _in_r(code)
    flat = (vector(np.asarray(part, dtype=float).ravel("F")) for part in (values, design))
    return function(*flat, len(design), *more)


def sva_q_values(values, design, counts=False, width=1):
    """Test the last `width` columns of a design on complete data, with sva, limma and BH."""
    return sva_tests(values, design, counts, width)[0]


def sva_tests(values, design, counts=False, width=1):
    """Return those q-values, and the signs of the effects."""
    p, t = np.array(_called(_SVA, values, design, counts, width)).reshape(2, -1)
    return depmt.adjust(p), np.sign(t)


def voom(counts, design):
    """Return limma's EList of all the rows, however empty."""
    return _called(_VOOM, counts, design)


def wgcna(values):
    """Return modules x features flags of members, and samples x modules eigengenes.

    It gets the complete rows that vary.
    """
    usable, labels = np.flatnonzero(np.std(values, axis=1) > 1e-8), np.zeros(len(values))
    found = np.array(_called(_WGCNA, values[usable], np.ones(values.shape[1])))
    labels[usable] = found[: len(usable)]
    members = np.equal.outer(np.unique(labels[labels > 0]), labels)
    return members, found[len(usable) :].reshape(-1, values.shape[1]).T


def welch_q_values(values, tested):
    """Welch's test, with each group's variances moderated by themselves, and BH."""
    parts = [values[:, tested], values[:, ~tested]]
    counts = np.array([np.isfinite(part).sum(axis=1) for part in parts])
    enough = counts.min(axis=0) > 1
    parts, counts = [part[enough] for part in parts], counts[:, enough]
    found = [
        moderate_variances(np.nanvar(part, axis=1, ddof=1), count - 1.0)
        for part, count in zip(parts, counts, strict=True)
    ]
    errors = np.array([one.variance for one in found]) / counts
    df = errors.sum(axis=0) ** 2 / np.sum(errors**2 / [one.df for one in found], axis=0)
    t = (np.nanmean(parts[0], axis=1) - np.nanmean(parts[1], axis=1)) / np.sqrt(errors.sum(axis=0))
    p = np.full(len(values), np.nan)
    p[enough] = 2 * stats.t.sf(np.abs(t), df)
    return depmt.adjust(p)
