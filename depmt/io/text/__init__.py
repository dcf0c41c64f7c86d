"""Delimited text: its packing, encoding, shape, cells and numbers."""
