"""Correlation structures and their estimators."""
