"""Factors that are components from the samples themselves, as docs/auto.md describes."""
