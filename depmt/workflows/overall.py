"""One false discovery rate for the discoveries of several contrasts together."""

from dataclasses import replace

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.types import Floats
from depmt.procedures.adjustment import adjust
from depmt.results.result import Result

_MARGINAL = ("bh", "by", "storey", "gbs")
# Details that describe a list before pooling.
_OF_ONE_LIST = ("in_modules", "gain")


def as_comparison(results: dict[str, Result], fdr: str) -> dict[str, Result]:
    """Return the contrasts of one study, with the rate held for "each" or "overall"."""
    results = {
        name: replace(one, details={"comparison": name} | one.details | {"fdr": fdr})
        for name, one in results.items()
    }
    if len(results) == 1:
        return results
    if fdr == "overall":
        return held_overall(results)
    note = (
        f"The false discovery rate is held for each of the {counted(len(results), 'contrast')} by "
        'itself. To hold it among all their discoveries at once, use fdr="overall" (--fdr overall).'
    )
    return {name: replace(one, notes=(*one.notes, note)) for name, one in results.items()}


def held_overall(results: dict[str, Result]) -> dict[str, Result]:
    """Adjust the tests of all the contrasts as one family, as limma's "global" method does."""
    first = next(iter(results.values()))
    what = "level" if "group" in first.details else "contrast"
    requested, alpha = first.details["requested_method"], first.details["alpha"]
    p_values, q_values = (
        np.stack([one.table[name].to_numpy(dtype=float) for one in results.values()])
        for name in ("p_value", "q_value")
    )
    chosen = np.stack([one.rejected for one in results.values()])
    if np.any(np.isnan(q_values) & ~np.isnan(p_values)) or np.any(chosen != (q_values <= alpha)):
        raise InputError(
            f'Method {requested} does not choose by q-values, which fdr="overall" pools. Use '
            f'another method, or fdr="each" with alpha divided by the number of {what}s.'
        )
    # Where a q-value is just the adjusted p-value, pool that. Any other stands for a p-value too.
    method = requested if requested in _MARGINAL else "bh"
    plain = [
        np.allclose(_pooled(p, method), q, equal_nan=True)
        for p, q in zip(p_values, q_values, strict=True)
    ]
    evidence = [
        p if same else implied_p_values(q)
        for p, q, same in zip(p_values, q_values, plain, strict=True)
    ]
    q_values = _pooled(np.stack(evidence), method if all(plain) else "bh")
    note = (
        f"The false discovery rate is held overall, among the discoveries of all "
        f"{counted(len(results), what)} together: q_value, rejected and bh_adjusted are for "
        f"that one list. Within one {what} it can be higher, most of all where little changed."
    )
    pooled = {}
    for (name, result), q, bh in zip(
        results.items(), q_values, _pooled(p_values, "bh"), strict=True
    ):
        rejected = q <= alpha
        table = result.table.assign(bh_adjusted=bh, q_value=q, rejected=rejected.copy())
        rejected.flags.writeable = False
        details = {key: one for key, one in result.details.items() if key not in _OF_ONE_LIST}
        notes = (*result.notes, note)
        pooled[name] = replace(result, rejected=rejected, table=table, notes=notes, details=details)
    return pooled


def implied_p_values(q_values: Floats) -> Floats:
    """Return the largest p-values from which BH would get these q-values; NaN stays NaN.

    A list of R features at a q-value of q is expected to hold q R false ones, as is the list at a
    p-value of q R / m. So BH on the pooled values adds up the contrasts' own estimates.
    """
    ranked = np.sort(q_values[~np.isnan(q_values)])
    return np.asarray(q_values * np.searchsorted(ranked, q_values, side="right") / len(ranked))


def _pooled(p_values: Floats, method: str) -> Floats:
    adjusted, tested = np.full(p_values.shape, np.nan), ~np.isnan(p_values)
    adjusted[tested] = adjust(p_values[tested], method)
    return adjusted
