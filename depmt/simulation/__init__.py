"""Experiments in which the truth is known, and the error measures that score them."""
