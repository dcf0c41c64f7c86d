"""Settles a table's scale, and takes it to logs."""

from dataclasses import dataclass

import numpy as np

from depmt.core.errors import InputError, counted, warn
from depmt.core.types import Floats
from depmt.preprocess.recognition import (
    Recognised,
    code_for_missing,
    recognise,
    zeros_stand_for_missing,
)
from depmt.preprocess.scaling import Scaling

_GIVEN = {"log": "logs", "linear": "linear values", "counts": "counts", "beta": "beta values"}
# A beta value of exactly 0 or 1 has no M-value.
_BETA_MARGIN = 0.001


@dataclass(frozen=True)
class Scaled:
    """Logs, or else counts. `scale` is what they came from, and `taken` says so in words."""

    values: Floats
    scale: str
    taken: str
    notes: tuple[str, ...]


def to_scale(values: Floats, scaling: Scaling, expected: str | None, ratios: bool) -> Scaled:
    """Recognise the scale unless it is given. With `ratios`, each value compares two samples."""
    found = Recognised(scaling.scale, _GIVEN.get(scaling.scale, ""))
    source, notes = "as given", tuple[str, ...]()
    if scaling.scale == "auto":
        found = recognise(values, expected)
        source = "as the format says" if expected == found.scale else "recognised"
        notes = _recognition_notes(found)
    guessed_linear = scaling.scale == "auto" and found.scale == "linear"
    if ratios and (found.scale == "counts" or (guessed_linear and np.nanmedian(values) > 20)):
        raise InputError(
            "These values look like raw counts or linear intensities, not like ratios or "
            "differences. Give both tables of the pairs, or a sample sheet; or set scale."
        )
    taken = f"{found.kind} ({source})"
    if found.scale == "counts":
        if scaling.zeros == "missing":
            raise InputError(
                'A count of zero is a measurement, so zeros="missing" does not apply. If these '
                'are intensities, set scale="linear".'
            )
        return Scaled(values, "counts", taken, notes)
    values, done, more = _logs(values, found.scale, scaling)
    if scaling.zeros == "auto" and not scaling.offset and found.scale != "beta":
        more += _filled_gaps(values, found.scale)
    return Scaled(values, found.scale, f"{taken}, {done}", notes + more)


def _filled_gaps(logs: Floats, scale: str) -> tuple[str, ...]:
    """Warn of a number such as 1 or -999 in place of missing values. Zeros have their own rule."""
    code = code_for_missing(logs)
    if code is None or (code == 0 and scale == "log"):
        return ()
    return warn(
        f"The table has {counted(int(np.sum(logs == code)), 'value')} of exactly "
        f"{code if scale == 'log' else 2**code:g}, far below all others. They seem to stand for "
        "missing values, and were tested as measurements. Write NA in their place, or say that "
        'they are real with zeros="keep" (--zeros keep).'
    )


def _recognition_notes(found: Recognised) -> tuple[str, ...]:
    if found.scale != "log":
        return (f"The values were recognised as {found.kind} ({found.figures}).",)
    if found.large:
        return (
            f"The values ({found.figures}) are large for a log scale. They were tested as they "
            "are.",
        )
    return ()


def _logs(values: Floats, scale: str, scaling: Scaling) -> tuple[Floats, str, tuple[str, ...]]:
    """Return the logs, a phrase for what was done, and notes."""
    zeros = values == 0
    n_zeros, plain = (
        counted(int(np.count_nonzero(zeros)), "zero"),
        scale == "linear" and not scaling.offset,
    )
    if plain and scaling.zeros == "keep" and zeros.any():
        raise InputError(
            f'Zero has no logarithm, and the table has {n_zeros}. With zeros="keep", give an '
            "offset too."
        )
    dropped = ""
    if (plain or scaling.zeros == "missing") and zeros.any():
        values, dropped = np.where(zeros, np.nan, values), f", with {n_zeros} as missing"
    if scale == "linear":
        what = f"log2(x + {scaling.offset:g})" if scaling.offset else "log2"
        logs = _log2(values, scaling.offset or 0.0)
        return logs, f"tested as {what}{dropped}", (f"Took {what} of the values{dropped}.",)
    if scale == "beta":
        logs, note = _m_values(values)
        return logs, f"tested as M-values{dropped}", (f"{note}{dropped}.",)
    notes: tuple[str, ...] = (f"Took {n_zeros} as missing.",) if dropped else ()
    if scaling.zeros == "auto" and zeros_stand_for_missing(values):
        notes = warn(
            f"This table of logs has {n_zeros} that seem to stand for missing values, and were "
            'tested as measurements. Make them missing with zeros="missing" (--zeros missing), or '
            'say that they are real with zeros="keep".'
        )
    return values, f"tested as they are{dropped}", notes


def _log2(values: Floats, offset: float) -> Floats:
    if negative := int(np.sum(values <= -offset)):
        raise InputError(
            f"Linear values cannot be negative{' by the offset or more' if offset else ''}, but "
            f"{counted(negative, 'value is', 'values are')}. Make them missing, give an offset "
            f'above {-np.nanmin(values):g}, or, if these are logs, set scale="log".'
        )
    return np.asarray(np.log2(values + offset))


def _m_values(values: Floats) -> tuple[Floats, str]:
    """Return the logits to base 2 (Du et al. 2010), and a note without its full stop."""
    if outside := int(np.sum((values < 0) | (values > 1))):
        raise InputError(
            f"Beta values lie between 0 and 1, but {counted(outside, 'value does', 'values do')} "
            "not. Divide percentages by 100, or choose another scale."
        )
    inside = np.clip(values, _BETA_MARGIN, 1 - _BETA_MARGIN)
    note = f"Took M-values, log2(b / (1 - b)), keeping b {_BETA_MARGIN:g} away from 0 and 1"
    return np.log2(inside / (1 - inside)), note
