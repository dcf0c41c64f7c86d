"""Tests of sets of features, referred to the null of the data themselves."""
