"""Packs the page's numbers into one compressed block, which templates/common.js unpacks."""

import base64
import gzip
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.types import Floats

# base64 writes four bytes for three.
EXPANSION = 4 / 3


def compressed(content: bytes) -> str:
    """Return bytes as text that a browser can inflate."""
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


class Packer:
    """Collects arrays. Each method returns what stands for its array in the page's JSON."""

    def __init__(self) -> None:
        self._block = bytearray()

    @property
    def size(self) -> int:
        """The bytes so far, before compression."""
        return len(self._block)

    def numbers(self, values: ArrayLike, kind: str = "f4") -> dict[str, Any]:
        """Add an array, flattened by rows."""
        with np.errstate(over="ignore"):
            array = np.asarray(values).astype(f"<{kind}")
        self._block += bytes(-len(self._block) % 4)
        place = {"packed": kind, "start": len(self._block), "length": array.size}
        self._block += array.tobytes()
        return place

    def rows(self, matrix: Floats, n_bytes: int) -> dict[str, Any]:
        """Add a matrix as whole steps from each row's least value. Code 0 is a missing value."""
        low = np.fmin.reduce(matrix, axis=1, initial=np.nan)
        step = (np.fmax.reduce(matrix, axis=1, initial=np.nan) - low) / (256**n_bytes - 2)
        codes = np.rint((matrix - low[:, None]) / np.where(step > 0, step, 1)[:, None]) + 1
        return {
            "width": matrix.shape[1],
            "low": self.numbers(low),
            "step": self.numbers(step),
            "codes": self.numbers(np.nan_to_num(codes), f"u{n_bytes}"),
        }

    def text(self) -> str:
        """Return the block."""
        return compressed(bytes(self._block))
