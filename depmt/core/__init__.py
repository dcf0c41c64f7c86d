"""What every layer uses: errors, option checks, limits, labels, tails, threads and progress."""
