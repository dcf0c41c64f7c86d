"""`missing="informative"`: one list from the features' values and from their gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.arrays import count_values, row_means, spread
from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.types import TESTED, Flags, Floats
from depmt.inference.detection import (
    FLAT,
    Curve,
    Evidence,
    cautious_z,
    detection_curve,
    dispersion_of,
)
from depmt.methods.longer_list import DISCOUNT, discounted, with_null_share
from depmt.methods.request import Request
from depmt.model.design.exchange import Exchange, Side, exchange_of, sides_of
from depmt.model.fit import Fitted, observed_values
from depmt.procedures.adjustment import adjust
from depmt.results.decision import Decision
from depmt.workflows.presence import by_unit

_OPTION = 'missing="informative"'
_METHODS = ("auto", "bh", "by", "storey", "gbs")
_GUARANTEE = (
    "by simulation only: a p-value is the share of all features that chance would take as far, by "
    "their values and gaps together. The false discovery rate held near alpha on real data, with "
    "values missing by intensity, by plex or at random; but not always with few samples."
)
_UNRELATED = (
    f"Though {_OPTION}, the gaps count for nothing: within the groups, low values are no likelier "
    "to be missing than high ones, as happens with ratios, or when whole plexes go missing."
)
_UNADJUSTED = (
    "The gaps are compared between the two sides as they are, since few samples are alike in all "
    "else. If a covariate goes with the groups and affects detection, give it as categories."
)
# If each side lacks this share of the most intense quarter of the features, that is not dropout.
_MANY_ABSENT = 0.03


@dataclass(frozen=True)
class Gaps:
    """The evidence of a fit's gaps. `z` has the values' z-scores, and NaN where there is none."""

    fit: Fitted
    curve: Curve
    evidence: Evidence
    z: Floats
    dispersion: float
    notes: tuple[str, ...]

    def joined(
        self, table: pd.DataFrame, own: Decision, request: Request
    ) -> tuple[pd.DataFrame, Decision]:
        """Join the gaps to the marginal tests, and to those that a method chose for the values."""
        model, evidence, alternative = self.fit.model, self.evidence, request.alternative
        tested, detection = evidence.tested, evidence.detection
        z = spread(
            np.where(own.statistic == model.t, self.z[model.tested], own.statistic), model.tested
        )
        p_value = evidence.p_values(self.z, alternative)
        same = np.array_equal(z, self.z, equal_nan=True)
        q_value = _q_values(p_value if same else evidence.p_values(z, alternative), own, request)
        gaps_only = tested & ~model.tested
        table = table.assign(
            effect=table["effect"].mask(
                gaps_only, detection.own(detection.shift) / (self.curve.slope or 1.0)
            ),
            p_value=spread(p_value, tested),
            bh_adjusted=spread(adjust(p_value), tested),
            status=table["status"].mask(gaps_only, TESTED),
        )
        rejected = q_value <= request.alpha
        found = spread(rejected, tested) & gaps_only
        facts = {"slope": self.curve.slope, "dispersion": self.dispersion}
        facts |= {"without_t_test": int(gaps_only.sum()), "found_without": int(found.sum())}
        details = {name: one for name, one in own.details.items() if name != "gain"}
        if "readings" in details:
            details["readings"] = details["readings"] | {"widespread": int(rejected.sum())}
        return table, replace(
            own.among(model.tested[tested]),
            guarantee=_GUARANTEE,
            statistic=detection.joint_z(z)[tested],
            q_value=q_value,
            rejected=rejected,
            notes=(*self._account(gaps_only, found, own), *self.notes, *own.notes),
            details=details | {"dropout": facts},
        )

    def _account(self, gaps_only: Flags, found: Flags, own: Decision) -> tuple[str, ...]:
        if not self.curve.slope:
            return ()
        odds, alone = np.exp(self.curve.slope), int(own.rejected.sum())
        return (
            "Each feature has one test, of its values and its gaps, with nothing imputed. A unit "
            f"more on the log scale multiplies the odds of detection by {odds:.2g}. The values "
            f"alone would give {counted(alone, 'discovery', 'discoveries')}. Of "
            f"{counted(int(gaps_only.sum()), 'feature')} tested without a t-statistic, the list "
            f"has {found.sum():,}; their effect is a rough figure from those odds. Sets, modules "
            "and bounds use the values alone.",
        )


def _q_values(p: Floats, own: Decision, request: Request) -> Floats:
    """Adjust as the method did. Of auto's two lists, that is the one that it chose."""
    if own.method in _METHODS and "gain" not in own.details:
        return adjust(p, own.method)
    if not own.method.startswith("bh"):
        return np.asarray(np.clip(adjust(p, "gbs") / DISCOUNT, p, 1.0))
    share = own.details.get("null_share", 1.0)
    return with_null_share(p, discounted(adjust(p), request.variances.inflated), share)


def gaps_of(
    fit: Fitted, method: object, options: Mapping[str, object]
) -> tuple[Gaps | None, tuple[str, ...]]:
    """Weigh the gaps if that was asked for; or say why they add nothing."""
    if fit.options.get("missing") != "informative" or fit.study is None or fit.design is None:
        return None, ()
    _check(fit, method, options)
    values, design = observed_values(fit.study), fit.design
    sides = None if fit.of_term else sides_of(design, values.shape[1])
    if sides is None or design.groups is None:
        raise InputError(
            f"{_OPTION} compares groups, so it cannot test a slope, a term or an interaction."
        )
    counts = count_values(values)
    if np.all((counts == 0) | (counts == values.shape[1])):
        return None, (f"{_OPTION} changed nothing, as no value is missing.",)
    curve = detection_curve(values, design.groups.labels)
    notes: tuple[str, ...] = () if curve.slope else (_UNRELATED,)
    if curve.slope and (caution := _of_coinciding_plexes(values, sides)):
        curve, notes = FLAT, warn(caution)
    exchange = exchange_of(design, values.shape[1])
    if sum(map(len, exchange.used)) < min(side.samples.sum() for side in sides):
        tested, other = (np.flatnonzero(side.samples) for side in sides)
        units = list(np.arange(values.shape[1])[:, None])
        exchange = Exchange(units, [(tested, other)])
        notes += (_UNADJUSTED,) * bool(curve.slope)
    enough = counts >= fit.options["min_values"]
    seen = by_unit(~np.isnan(values) & enough[:, None], exchange)
    z, dispersion = (
        spread(cautious_z(fit.model), fit.model.tested),
        dispersion_of(seen, exchange.strata),
    )
    evidence = Evidence.of(seen, exchange.strata, z, dispersion, curve.scale)
    return Gaps(fit, curve, evidence, z, dispersion, notes), ()


def _of_coinciding_plexes(values: Floats, sides: tuple[Side, Side]) -> str:
    """A pull-down and its control differ as much, but in one direction only."""
    levels = row_means(values[:, sides[0].samples | sides[1].samples])
    intense = values[levels >= np.nanquantile(levels, 0.75)]
    absent = [int(np.isnan(intense[:, side.samples]).all(axis=1).sum()) for side in sides]
    if min(absent) < max(_MANY_ABSENT * len(intense), 3):
        return ""
    return (
        f"Though {_OPTION}, the gaps were not used. Of the {len(intense):,} most intense features, "
        f"{absent[0]:,} are absent from {sides[0].name} and {absent[1]:,} from {sides[1].name}, as "
        "happens when plexes or batches coincide with the groups. The data cannot tell that from a "
        "change. Name them as a covariate, if each holds both groups."
    )


def _check(fit: Fitted, method: object, options: Mapping[str, object]) -> None:
    assert fit.study is not None
    if str(method).lower() not in _METHODS:
        raise InputError(f"{_OPTION} goes with the methods {listing(_METHODS)}, not {method}.")
    weights = options.get("weights")
    clashes = {
        "min_effect": np.any(fit.min_effect),
        "proteins": fit.study.subtracted is not None,
        "blocks": options.get("blocks") is not None,
        "correlation": options.get("correlation") is not None,
        "weights": not (weights is None or (isinstance(weights, str) and weights == "none")),
    }
    if given := [name for name, clash in clashes.items() if clash]:
        raise InputError(
            f"{_OPTION} does not go with {given[0]}, which is about the values alone. Leave one of "
            "them out."
        )
