"""The options that say how values reach a log scale, checked once and passed on together."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from depmt.core.checks import check_flag, check_positive
from depmt.core.errors import InputError
from depmt.options.declaration import settled
from depmt.options.fitting import ScaleOptions


@dataclass(frozen=True)
class Scaling:
    """The `ScaleOptions`. `of` checks them."""

    scale: str = "auto"
    normalize: str | None = None
    offset: float | None = None
    zeros: str = "auto"

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Scaling":
        """Check what a user gave. An offset says that the values are linear."""
        own = settled(ScaleOptions, options)
        kind, method, offset, zero = own["scale"], own["normalize"], own["offset"], own["zeros"]
        if check_flag("median_center", own["median_center"]):
            if method not in (None, "median"):
                raise InputError(
                    f'median_center is normalize="median", but normalize is "{method}". Give one.'
                )
            method = "median"
        if offset is None:
            return cls(kind, method, None, zero)
        if kind not in ("auto", "linear"):
            raise InputError(
                f'An offset is added to linear values before their logs are taken; scale="{kind}" '
                'takes none. Set scale="linear", or leave the offset out.'
            )
        return cls("linear", method, check_positive("offset", offset), zero)

    def options(self) -> dict[str, Any]:
        """Return the options to keep with a result."""
        return asdict(self) | {"median_center": self.normalize == "median"}
