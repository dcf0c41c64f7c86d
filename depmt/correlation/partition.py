"""The division of features into blocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Indices


@dataclass(frozen=True)
class Partition:
    """Each feature's block as a number, and the blocks' names.

    Named blocks come first, in order of appearance. A feature with no label is a block by itself.
    """

    codes: Indices
    names: pd.Index

    @classmethod
    def from_labels(cls, blocks: object) -> "Partition":
        """Number the blocks of one label per feature."""
        array = blocks if isinstance(blocks, np.ndarray) else np.asarray(blocks, dtype=object)
        if array.ndim != 1 or not len(array):
            raise InputError(
                f"blocks must hold one label for each feature; its shape is {array.shape}."
            )
        try:
            codes, names = pd.factorize(array)
        except TypeError:
            raise InputError("A block's label must be text or a number, one per feature.") from None
        codes[codes < 0] = len(names) + np.arange(np.sum(codes < 0))
        return cls(codes, pd.Index(names.tolist(), name="block"))

    @cached_property
    def sizes(self) -> Indices:
        """The number of features in each block."""
        return np.bincount(self.codes)

    @cached_property
    def order(self) -> Indices:
        """The features by block, and in input order within it."""
        return np.argsort(self.codes, kind="stable")

    @cached_property
    def positions(self) -> Indices:
        """Each feature's place in its block, from 0."""
        positions = np.empty(len(self.codes), dtype=np.intp)
        starts = np.cumsum(self.sizes) - self.sizes
        positions[self.order] = np.arange(len(self.codes)) - np.repeat(starts, self.sizes)
        return positions

    def labels(self, codes: Indices) -> np.ndarray:
        """Return the names of blocks, with None for a feature that has no label."""
        names = np.append(self.names.to_numpy(dtype=object), [None])
        return np.asarray(names[np.minimum(codes, len(self.names))])
