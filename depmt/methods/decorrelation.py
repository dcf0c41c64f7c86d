"""The methods `decorrelated-bh`, `decorrelated-by`, `decorrelated-bh-ks` and `decorrelated-ks`."""

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.tails import z_p_value
from depmt.core.types import Flags, Floats
from depmt.correlation.base import Correlation
from depmt.correlation.block import BlockCorrelation, layout_of
from depmt.inference.blocks.analysis import calibrate_blocks
from depmt.inference.blocks.null import ks_p_values, under_the_null
from depmt.methods.request import Request
from depmt.model.fit import check_residuals
from depmt.model.linear import LinearModel
from depmt.procedures.adjustment import adjust
from depmt.procedures.decorrelation import decorrelated_scores, ks_by_block
from depmt.results.decision import Decision

_CONDITION = (
    "provided that the blocks are independent and that each changes as a whole or not at all. A "
    "change in one feature spreads to its block, so the rate for single features is not held."
)
_NO_GUARANTEE = "none: the K-S post-hoc test has no FDR guarantee, and rejects whole blocks."
_FOR_BLOCKS = (
    "by simulation only, for blocks: the share of unchanged blocks among those rejected held near "
    "alpha in spike-in tests on real data. A rejected block may have unchanged features."
)
# The draws go on until a q-value can be this small, or a tenth of alpha.
_LEAST_Q = 0.005
_ABOUT_BLOCKS = (
    "A decorrelated statistic mixes all the features of its block, so these findings are about "
    "blocks, not about single features."
)


def decide_decorrelated(adjustment: str, with_ks: bool, request: Request) -> Decision:
    """Adjust the p-values of the decorrelated statistics; with K-S, add whole blocks."""
    name = f"decorrelated-{adjustment}" + "-ks" * with_ks
    correlation, model = request.correlation, request.fit.model
    if correlation is None or not (
        isinstance(correlation, BlockCorrelation) or (request.known and not with_ks)
    ):
        raise InputError(f"Method {name} needs blocks: give blocks (--blocks).")
    statistic, z = decorrelated_scores(model.t, model.moderated.df, correlation)
    details: dict[str, object] = {}
    guarantee = (
        f"asymptotic, in many samples: the false discovery rate is at most alpha, {_CONDITION}"
    )
    if not request.known:
        calibration = calibrate_blocks(
            request.fit, correlation, _scores, request.alternative, request.seed
        )
        details["calibration"] = calibration.details | {"applied": calibration.departs}
        z = calibration.apply(z) if calibration.departs else z
        guarantee = f"by simulation only: the false discovery rate is near alpha, {_CONDITION}"

    p = z_p_value(z, request.alternative)
    q_value = adjust(p, adjustment)
    alone, notes = q_value <= request.alpha, [_ABOUT_BLOCKS]
    columns: dict[str, np.ndarray] = {"decorrelated_p": p}
    if isinstance(correlation, BlockCorrelation):
        table, ks_q = _by_block(correlation, p, alone)
        if with_ks:
            q_value, guarantee = np.fmin(q_value, ks_q), _NO_GUARANTEE
            columns["ks_only"] = added = (q_value <= request.alpha) & ~alone
            table["ks_rejected"] = table["ks_adjusted"] <= request.alpha
            table["ks_only"] = (table["features"] - table["discoveries"]) * table["ks_rejected"]
            table["discoveries"] += table["ks_only"]
            notes.append(
                f"K-S rejects {counted(int(table['ks_rejected'].sum()), 'block')}, and alone adds "
                f"{counted(int(added.sum()), 'feature')} (ks_only). It has no FDR guarantee; "
                "method decorrelated-ks has one for blocks."
            )
        details["blocks"] = table
    rejected = q_value <= request.alpha
    return Decision(name, guarantee, statistic, q_value, rejected, columns, tuple(notes), details)


def decide_calibrated_ks(request: Request) -> Decision:
    """Refer each block's K-S statistic to its real null, and adjust over the blocks by BH."""
    correlation, alternative = request.correlation, request.alternative
    if not isinstance(correlation, BlockCorrelation):
        raise InputError("Method decorrelated-ks needs blocks: give blocks (--blocks).")
    model = check_residuals(request.fit, "Method decorrelated-ks").model
    correlation = under_the_null(model, correlation)
    statistic, z = decorrelated_scores(model.t, model.moderated.df, correlation)
    p, codes = z_p_value(z, alternative), layout_of(correlation).codes
    table, _ = _by_block(correlation, p, np.zeros(len(p), dtype=bool))
    if table.empty:
        raise InputError("No tested feature is in a block, so decorrelated-ks has nothing to test.")
    order = np.argsort(codes, kind="stable")
    blocks = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)[: len(table)]
    least_q = min(_LEAST_Q, request.alpha / 10)
    table["ks_p_value"] = ks_p_values(
        model, correlation, blocks, alternative, least_q, request.seed
    )
    table["ks_adjusted"] = adjusted = adjust(table["ks_p_value"].to_numpy())
    table["ks_rejected"] = found = adjusted <= request.alpha
    table["discoveries"] = table["features"] * found
    q_value = np.ones(len(p))
    q_value[np.concatenate(blocks)] = np.repeat(adjusted, table["features"])
    note = (
        f"K-S rejects {found.sum():,} of {counted(len(table), 'block')}. The discoveries are all "
        "their features, and q_value is the block's. A feature in no block is never found."
    )
    return Decision(
        "decorrelated-ks",
        _FOR_BLOCKS,
        statistic,
        q_value,
        q_value <= request.alpha,
        {"decorrelated_p": p},
        (note, _ABOUT_BLOCKS),
        {"blocks": table},
    )


def _scores(model: LinearModel, correlation: Correlation) -> Floats:
    return decorrelated_scores(model.t, model.moderated.df, correlation)[1]


def _by_block(
    correlation: BlockCorrelation, p: Floats, found: Flags
) -> tuple[pd.DataFrame, Floats]:
    """Return a row for each named block, and for each feature its block's adjusted K-S p-value."""
    layout = layout_of(correlation)
    codes, names = layout.codes, layout.partition.names
    named = codes < len(names)
    table = ks_by_block(p[named], codes[named])
    ks_q = table["ks_adjusted"].reindex(codes).to_numpy()
    table.insert(1, "theta", layout.theta[table.index])
    table["discoveries"] = np.bincount(codes, found)[table.index].astype(int)
    return table.set_axis(names[table.index]), ks_q
