"""One F-test of several coefficients: of groups, a spline or an interaction."""
