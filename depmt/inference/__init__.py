"""From a fit to calibrated statistics, under a correlation that is estimated."""
