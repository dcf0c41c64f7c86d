"""Results out: whole files or none."""
