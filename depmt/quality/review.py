"""The checks that every fit runs. They warn, and change no value."""

from collections.abc import Sequence
from dataclasses import replace

from depmt.core.arrays import count_values
from depmt.core.errors import Caution, cautions, warn
from depmt.core.labels import labels
from depmt.core.progress import step
from depmt.model.design.matrix import Design
from depmt.model.study import Study
from depmt.quality.correction import correction_notes, removed_columns
from depmt.quality.faults import (
    duplicates,
    fault_messages,
    outliers,
    poorly_measured,
    without_doubtful_swaps,
)
from depmt.quality.loading import loading_notes
from depmt.quality.profile import (
    FEWEST_FEATURES,
    Profile,
    groupings,
    indicators,
    profile_of,
    sheet_of,
)
from depmt.quality.replicates import replicate_notes
from depmt.quality.slips import id_notes, mean_notes, numbers_of, repeated_donors, terms_of
from depmt.quality.swaps import label_swaps, unexplained

_MOST_VALUES = 200_000
# Beyond this, comparing every two samples would take longer than the fit.
_MOST_SAMPLES = 1000


def reviewed(study: Study, design: Design) -> Study:
    """Add to a study of logs the warnings of its design, its loading and its samples."""
    return replace(study, notes=study.notes + review(study, [design])[0])


@step("Checking the samples")
def review(study: Study, designs: Sequence[Design]) -> list[tuple[str, ...]]:
    """Return the notes for each contrast of the same terms, and issue each warning once."""
    profile = profile_of(study, _MOST_VALUES)
    shared = _of_samples(study, designs, profile)
    found = [_of_levels(study, design, profile) + shared for design in designs]
    for message in cautions(note for notes in found for note in notes):
        warn(message)
    return found


def _of_levels(study: Study, design: Design, profile: Profile) -> tuple[str, ...]:
    """Return the notes of a contrast, or of the first in a term that has any."""
    found = (
        mean_notes(study, one, profile) or loading_notes(study, one, profile)
        for one in design.contrasts()
    )
    return next(filter(None, found), ())


def _of_samples(study: Study, designs: Sequence[Design], profile: Profile) -> tuple[str, ...]:
    sheet, design = sheet_of(study), designs[0]
    categorical, continuous = terms_of(design, sheet)
    units = None if design.subjects is None else design.subjects.codes
    unused = sheet.loc[:, [str(name) not in categorical + continuous for name in sheet.columns]]
    donors = () if units is not None else repeated_donors(study, design, unused)
    empty = [one for one in poorly_measured(count_values(study.values.T), study.depth) if one.grave]
    notes = (*id_notes(design, sheet, continuous), *donors)
    notes += tuple(map(Caution, fault_messages(empty, profile.names)))
    if len(profile.values) < FEWEST_FEATURES:
        return notes
    if len(sheet) > _MOST_SAMPLES:
        return (*notes, "So many samples are not searched for duplicates or outliers: use check.")
    columns = groupings(sheet)
    in_design = [name for name in categorical if name in columns]
    faults = duplicates(profile, units) + outliers(
        profile, [codes for codes, _ in columns.values()], [columns[name][0] for name in in_design]
    )
    levels = {name: indicators(codes) for name, (codes, _) in columns.items()}
    terms = {name: levels[name] for name in in_design}
    terms |= {name: numbers_of(labels(sheet[name]))[:, None] for name in continuous}
    removed = removed_columns(profile, levels, terms)
    for name in (name for name in in_design if name not in removed):
        others = [columns[other][0] for other in in_design if other != name]
        faults += unexplained(label_swaps(profile, name, *columns[name]), columns[name][0], others)
    grave = [fault for fault in without_doubtful_swaps(faults) if fault.grave]
    grave = [fault for fault in grave if fault.sample not in {one.sample for one in empty}]
    if study.options.get("variance") == "by-sample":  # an outlier then has little weight
        grave = [fault for fault in grave if fault.kind != "outlying"]
    notes += tuple(map(Caution, fault_messages(grave, profile.names)))
    notes += tuple(
        dict.fromkeys(x for one in designs for x in correction_notes(removed, one, terms))
    )
    return notes if donors else notes + replicate_notes(profile, designs, unused, units)
