"""Conditional calibration (Fithian and Lei 2020): dBH, dBY and their refinements.

Equation and section numbers in this folder are those of their paper.
"""
