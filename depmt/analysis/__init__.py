"""Joins input, models, correlations and procedures into the calls that users make."""
