"""Designs, per-feature linear models and variance moderation."""
