"""From a sample sheet and options to the design that is fitted."""
