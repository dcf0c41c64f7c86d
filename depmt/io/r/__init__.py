"""Values to and from R: their plain form, and its passage through rpy2."""
