"""From a fit and its blocks to a block correlation."""

from typing import Any, Literal

import pandas as pd

from depmt.core.checks import check_choice, check_flag
from depmt.core.errors import InputError, counted
from depmt.correlation.block import BlockCorrelation, check_form, layout_of
from depmt.correlation.norms import NORMS
from depmt.correlation.theta import EstimatedBlocks, ThetaEstimator
from depmt.inference.blocks.labels import Blocks, clustered
from depmt.model.fit import Fitted, check_residuals
from depmt.model.linear import LinearModel, refit_on_samples


def block_model(
    fit: Fitted, blocks: Blocks | Literal["auto"], theta: Any = None, **options: Any
) -> tuple[BlockCorrelation, tuple[str, ...]]:
    """Return the correlation that `discover` uses, estimated unless theta is given, and notes."""
    if theta is None or isinstance(blocks, str):
        check_residuals(fit, "An estimate of theta")
    resolved = clustered(fit.model) if isinstance(blocks, str) else blocks
    if theta is None:
        return _estimate(fit, resolved, **options), ()
    if resolved.held_out is not None or {"norm", "per_block"} & set(options):
        raise InputError(
            'A theta that is given is taken as known. It does not go with blocks="auto", norm or '
            "per_block, which are for estimating it."
        )
    form = options.get("form") or _default_form(resolved)
    known = BlockCorrelation(resolved.partition, theta, form, q=options.get("q", 2.0))  # type: ignore[arg-type]
    return known, resolved.notes


def describe(correlation: BlockCorrelation) -> tuple[tuple[str, ...], dict[str, Any]]:
    """Return the notes and details that a Result gives of its block model."""
    details: dict[str, Any] = {"theta": correlation.theta, "form": correlation.form}
    if isinstance(correlation, EstimatedBlocks):
        return correlation.notes, details | {"block_fit": correlation.details}
    return (f"{_in_words(correlation)}, taken as known.",), details


def unseen_model(model: LinearModel, estimator: ThetaEstimator) -> LinearModel:
    """Return the model on the samples that played no part in estimating the blocks."""
    held_out = estimator.held_out
    if held_out is None or len(held_out) != len(model.columns):  # or they come from another study
        return model
    return refit_on_samples(model, held_out) or model


def _default_form(blocks: Blocks) -> str:
    return "exponential" if blocks.ordered else "equicorrelated"


def _estimate(
    fit: Fitted,
    blocks: Blocks,
    form: object = None,
    norm: object = "frobenius",
    per_block: object = False,
    q: object = 2.0,
) -> EstimatedBlocks:
    estimator = ThetaEstimator(
        blocks.partition,
        *check_form(_default_form(blocks) if form is None else form, q),
        check_choice("norm", norm.lower() if isinstance(norm, str) else norm, NORMS),
        check_flag("per_block", per_block),
        blocks.held_out,
    )
    found = estimator.estimate(unseen_model(fit.model, estimator))
    fitted = found.details
    notes = [
        *blocks.notes,
        f"{_in_words(found)}, by the {estimator.norm} norm. Correlations within blocks average "
        f"{fitted['within']:.2f}, and differ from the form by {fitted['misfit']:.2f} beyond chance "
        "(root mean square).",
    ]
    if not blocks.ordered and found.form != "equicorrelated":
        notes.append(f"The {found.form} form uses the table's order, but these blocks have none.")
    if fitted["between_above_chance"]:
        notes.append(
            f"The correlation between blocks is far above chance ({fitted['between']:.2f}, root "
            "mean square), and a block model ignores it. Method auto without blocks uses it."
        )
    found.notes = tuple(notes)
    return found


def _in_words(correlation: BlockCorrelation) -> str:
    theta, sizes = correlation.theta, layout_of(correlation).partition.sizes
    if isinstance(theta, pd.Series):
        value = f"a theta each (median {theta[sizes[: len(theta)] > 1].median():.3g})"
    else:
        value = f"theta = {theta:.3g}"
    return (
        f"{counted(int(sum(sizes > 1)), 'block')} of two or more, with "
        f"{sizes[sizes > 1].sum():,} features in all: the {correlation.form} form with {value}"
    )
