"""Factors and variances that are borrowed from another cohort."""
