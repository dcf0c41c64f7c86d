"""Factors that are learnt from the samples themselves, as docs/auto.md describes."""
