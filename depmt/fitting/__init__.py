"""From the user's input and options to a Fit."""
