"""Marks a fit whose statistics come from an externally fitted model."""

from dataclasses import replace

from depmt.model.fit import Fitted

MIXED_MODEL = "a mixed model"
_FITTED_BY = "statistics_from"


def as_external(fit: Fitted, model: str) -> Fitted:
    """Record that the statistics come from a `model` that is not a linear one of the log values."""
    taken = "logs, tested by" if model == MIXED_MODEL else "counts, normalised and tested by"
    options = fit.options | {_FITTED_BY: model, "scale_taken": f"{taken} {model}."}
    return replace(fit, options=options)


def external_model(fit: Fitted) -> str | None:
    """Return what `as_external` recorded, if anything."""
    return fit.options.get(_FITTED_BY)
