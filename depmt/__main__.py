"""Lets `python -m depmt` stand for the `depmt` command."""

from depmt.cli import main

main()
