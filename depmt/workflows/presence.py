"""Features that are seen on one side only, and the tests of presence against absence."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from depmt.core.arrays import spread
from depmt.core.errors import counted
from depmt.core.types import Flags
from depmt.model.design.exchange import Exchange, Side, exchange_of, sides_of
from depmt.model.fit import Fitted, observed_values
from depmt.procedures.presence import PresenceTests, presence_tests

_NO_TEST = (
    "Presence against absence cannot be tested in this design: few samples of the two sides are "
    "alike in all else, as happens with a continuous covariate, or with subjects that have "
    "different numbers of samples on each side."
)
_METHOD = (
    "Presence against absence has exact tests{within}, as a family of its own: presence_p_value "
    "and presence_q_value. They play no part in rejected, and nothing is imputed."
)
_POINTER = (
    'If low values are the ones that go missing, missing="informative" (--missing informative) '
    "tests them with the rest."
)
# Sides whose samples differ by this share in their numbers of values differ in many features.
_UNEVEN = 0.1


@dataclass(frozen=True)
class Presence:
    """What a result gains: nothing, if no feature has both a value and a missing one."""

    columns: dict[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


def presence_of(fitted: Fitted, alpha: float, alternative: str, joined: bool) -> Presence:
    """Look at which values a fit's features have. A site's count, whatever its protein has.

    If the gaps are `joined` to the values in one list, nothing is said of a second.
    """
    study, design = fitted.study, fitted.design
    if study is None or design is None or fitted.of_term:
        return Presence()
    seen = study.subtracted.seen if study.subtracted else ~np.isnan(observed_values(study))
    if seen.all():
        return Presence()
    partial = np.asarray(seen.any(axis=1) & ~seen.all(axis=1))
    if not partial.any() or (sides := sides_of(design, seen.shape[1])) is None:
        return Presence()
    tested, reference = (np.asarray(seen[:, side.samples].any(axis=1)) for side in sides)
    only = tested & ~reference, reference & ~tested
    only_in = np.full(len(seen), "", dtype=object)
    for side, flags in zip(sides, only, strict=True):
        only_in[flags] = side.name
    notes = _counts(seen, sides, only)
    if notes and not study.subtracted and "missing" not in fitted.options:
        notes = (f"{notes[0]} {_POINTER}",)
    details: dict[str, Any] = {"only_tested": int(only[0].sum()), "only_other": int(only[1].sum())}

    exchange = exchange_of(design, seen.shape[1])
    p_value, q_value = np.full((2, len(seen)), np.nan)
    # Chance ties in a continuous covariate leave a few like samples, which make no useful test.
    if sum(map(len, exchange.used)) >= min(side.samples.sum() for side in sides):
        found = presence_tests(by_unit(seen[partial], exchange), exchange.strata, alternative)
        p_value, q_value = spread(found.p_value, partial), spread(found.q_value, partial)
        details |= {
            "tested": int(np.sum(~np.isnan(q_value))),
            "discoveries": int(np.sum(q_value <= alpha)),
            "strata": len(exchange.strata),
        }
        if notes or details["discoveries"]:
            notes += (_found(found, alpha, seen, sides), _method(exchange, sides))
    else:
        notes += (_NO_TEST,)
    columns = {"only_in": only_in, "presence_p_value": p_value, "presence_q_value": q_value}
    return Presence(columns) if joined else Presence(columns, notes, {"presence": details})


def by_unit(seen: Flags, exchange: Exchange) -> Flags:
    """A subject has a feature if any of its samples does."""
    if max(map(len, exchange.units)) == 1:
        return seen[:, np.concatenate(exchange.units)]
    return np.column_stack([seen[:, unit].any(axis=1) for unit in exchange.units])


def _counts(seen: Flags, sides: tuple[Side, Side], only: tuple[Flags, Flags]) -> tuple[str, ...]:
    if not (total := int(np.sum(only))):
        return ()
    parts = []
    for side, flags in zip(sides, only, strict=True):
        if flags.any():
            always = int(seen[flags][:, side.samples].all(axis=1).sum())
            every = f" ({always:,} in all its samples)" * bool(always)
            parts.append(f"{flags.sum():,} only in {side.name}{every}")
    return (
        f"{counted(total, 'feature is', 'features are')} seen in one group only, and so without a "
        f"t-test: {', and '.join(parts)}. The column only_in marks them.",
    )


def _found(found: PresenceTests, alpha: float, seen: Flags, sides: tuple[Side, Side]) -> str:
    excess, n_tested = found.excess[found.q_value <= alpha], int(np.sum(~np.isnan(found.q_value)))
    text = (
        f"Presence differs in {len(excess):,} of {counted(n_tested, 'feature')} with missing "
        f"values, at alpha = {alpha:g}"
    )
    if not len(excess):
        return f"{text}."
    more = int(np.sum(excess > 0))
    text += f" ({more:,} seen more often in {sides[0].name}, {len(excess) - more:,} less often)."
    depths = [seen[:, side.samples].sum(axis=0).mean() for side in sides]
    if min(depths) < (1 - _UNEVEN) * max(depths):
        text += (
            f" A sample of {sides[0].name} has {depths[0]:,.0f} values on average, and one of "
            f"{sides[1].name} has {depths[1]:,.0f}: the depth of measurement may be what differs."
        )
    return text


def _method(exchange: Exchange, sides: tuple[Side, Side]) -> str:
    units = exchange.used
    n_used, n_compared = sum(map(len, units)), int(np.sum(sides[0].samples | sides[1].samples))
    within = " of subjects" * (n_used > len(units))
    if len(exchange.strata) > 1:
        within += f" within {len(exchange.strata):,} sets of like samples"
    if n_used < n_compared:
        within += (
            f", on the {n_used:,} of {n_compared:,} samples that have a like one on the other side"
        )
    return _METHOD.format(within=within)
