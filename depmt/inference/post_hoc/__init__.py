"""The null distribution behind `bound`: a fit's tests, repeated with the samples rearranged."""
