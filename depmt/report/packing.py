"""Packs the page's numbers into one compressed block, which templates/common.js unpacks."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.types import Floats

# base64 writes four bytes for three.
EXPANSION = 4 / 3
_GZIP = 31


def compressed(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    """Return bytes as text that a browser can inflate."""
    packer = zlib.compressobj(6, wbits=_GZIP, strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()


class Packer:
    """Collects arrays. Each method returns what stands for its array in the page's JSON."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self.size = 0  # before compression

    def numbers(self, values: ArrayLike, kind: str = "f4") -> dict[str, Any]:
        """Add an array, flattened by rows. One that is there already takes no more room."""
        with np.errstate(over="ignore"):
            array = np.asarray(values).astype(f"<{kind}").ravel()
        # The first bytes of all numbers, then the second, and so on: like bytes compress well.
        planes = array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
        if planes not in self._starts:
            self._starts[planes] = self.size
            self.size += len(planes)
        return {"packed": kind, "start": self._starts[planes], "length": array.size}

    def rows(self, matrix: Floats, bits: int) -> dict[str, Any]:
        """Add a matrix as whole steps from each row's least value. Code 0 is a missing value."""
        low = np.fmin.reduce(matrix, axis=1, initial=np.nan)
        step = (np.fmax.reduce(matrix, axis=1, initial=np.nan) - low) / (2**bits - 2)
        codes = np.rint((matrix - low[:, None]) / np.where(step > 0, step, 1)[:, None]) + 1
        return {
            "width": matrix.shape[1],
            "low": self.numbers(low),
            "step": self.numbers(step),
            "codes": self.numbers(np.nan_to_num(codes), "u1" if bits <= 8 else "u2"),
        }

    def text(self) -> str:
        """Return the block. Measurements have no long repeats, so none is looked for."""
        return compressed(b"".join(self._starts), zlib.Z_RLE)
