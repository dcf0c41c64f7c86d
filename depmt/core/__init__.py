"""What every layer uses: errors, checks, limits, labels, tails, threads, progress, pickling."""
