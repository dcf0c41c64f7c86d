"""From values as they were measured to normalised logs."""
