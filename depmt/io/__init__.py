"""Files in, result tables out."""
