"""Fits in which a subject gives several samples."""
