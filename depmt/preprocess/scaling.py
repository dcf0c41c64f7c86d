"""The options that say how values reach a log scale, checked once and passed on together."""

from dataclasses import asdict, dataclass
from typing import Any

from depmt.core.checks import check_choice, check_flag, check_positive
from depmt.core.errors import InputError

SCALING_OPTIONS = ("scale", "normalize", "offset", "zeros", "median_center")


@dataclass(frozen=True)
class Scaling:
    """The options of `fit` that have these names. `of` checks them."""

    scale: str = "auto"
    normalize: str | None = None
    offset: float | None = None
    zeros: str = "auto"

    @classmethod
    def of(
        cls,
        scale: object = "auto",
        normalize: object = None,
        offset: object = None,
        zeros: object = "auto",
        median_center: object = False,
    ) -> "Scaling":
        """Check what a user gave. An offset says that the values are linear."""
        kind = check_choice("scale", scale, ("auto", "log", "linear", "counts", "beta"))
        zero = check_choice("zeros", zeros, ("auto", "missing", "keep"))
        method = None
        if normalize is not None:
            method = check_choice("normalize", normalize, ("median", "quantile", "stable", "none"))
        if check_flag("median_center", median_center):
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

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Scaling":
        """Remove the scale's options from among others, and check them."""
        return cls.of(**{key: options.pop(key) for key in SCALING_OPTIONS if key in options})

    def options(self) -> dict[str, Any]:
        """Return the options to keep with a result."""
        return asdict(self) | {"median_center": self.normalize == "median"}
