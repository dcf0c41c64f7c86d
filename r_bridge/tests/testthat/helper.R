# Python is a skip on a user's machine, and a failure in CI.
need_python <- function() {
  if (nzchar(Sys.getenv("CI"))) stopifnot(python_ready()) else skip_if_not(python_ready(), "no Python depmt")
}

# Simulated: two factors, and the first 20 features raised in group B.
simulated <- function(m = 200, n = 18) {
  set.seed(1)
  samples <- data.frame(group = rep(c("A", "B", "C"), length.out = n), row.names = paste0("s", 1:n))
  y <- matrix(rnorm(m * n), m) + matrix(rnorm(m * 2), m) %*% matrix(rnorm(2 * n), 2)
  y[1:20, samples$group == "B"] <- y[1:20, samples$group == "B"] + 4
  dimnames(y) <- list(paste0("g", 1:m), rownames(samples))
  list(y = y, samples = samples)
}

b_against_a <- function(data, samples = NULL, ...) {
  analyze(data, samples, group = "group", contrast = c("B", "A"), ...)
}

# The lines of a PDF of a plot, in which its labels can be read.
drawn_text <- function(drawing) {
  grDevices::pdf(path <- tempfile(), compress = FALSE, useKerning = FALSE)
  tryCatch(drawing, finally = grDevices::dev.off())
  iconv(readLines(path, warn = FALSE), "latin1", "ASCII", "")
}

# expect_match is very slow on the long lines of a page or a drawing.
expect_holds <- function(lines, text) expect_true(any(grepl(text, lines, fixed = TRUE, useBytes = TRUE)), text)
