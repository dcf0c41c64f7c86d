"""Finds the files that the wheel takes from outside the package's folder."""

from pathlib import Path


def packaged(name: str) -> Path:
    """Return a file inside an installed package, or beside the package in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).exists() else package.parent / name
