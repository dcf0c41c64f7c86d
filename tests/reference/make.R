# Writes peers.json: simulated inputs, and the answers of the R packages POET and locfdr.
# Run it in this folder, with both packages and jsonlite installed.
set.seed(1)
poet <- lapply(c(1, 3), function(k) {
  y <- round(matrix(rnorm(24 * 2), 24) %*% matrix(rnorm(2 * 30), 2) + matrix(rnorm(24 * 30), 24), 2)
  y[2:4, ] <- y[2:4, ] + rep(round(2 * rnorm(30), 2), each = 3)
  standardised <- t(scale(t(y))) * sqrt(30 / 29)
  list(y = y, k = k, correlation = POET::POET(standardised, k, 0.5, "soft", "vad")$SigmaY)
})
scores <- list(
  c(rnorm(900, 0.2, 1.2), rnorm(100, 4)),
  c(rnorm(500, -0.1, 0.8), rnorm(30, -3), rnorm(30, 3.5)),
  rt(800, 8)
)
locfdr <- lapply(scores, function(z) {
  found <- locfdr::locfdr(round(z, 4), plot = 0)
  list(z = round(z, 4), fdr = signif(found$fdr, 6), null = unname(found$fp0["mlest", ]))
})
versions <- c(R.version.string, paste("POET", packageVersion("POET")),
              paste("locfdr", packageVersion("locfdr")))
jsonlite::write_json(list(versions = versions, poet = poet, locfdr = locfdr), "peers.json",
                     digits = 10, auto_unbox = TRUE)
