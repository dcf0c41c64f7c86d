"""Samples that a program names by their files."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

from depmt.io.dataset import Origin
from depmt.io.source import Source


def of_files(source: Source, paths: Mapping[str, str], scale: str, note: str) -> Source:
    """Name samples by their files, less the folder and the ending that all of them share.

    `paths` maps each sample's heading to its file.
    """
    files = [re.split(r"[/\\]", path)[-1] for path in paths.values()]
    letters = zip(*(reversed(file) for file in files), strict=False)
    shared = "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, letters))[::-1]
    ending = re.search(r"(?:[._ ](?i:aligned)|\.[A-Za-z]).*", shared)
    names = [file.removesuffix(ending[0] if ending else "") for file in files]
    if len(set(names)) < len(names):
        names = list(paths)
    stems = [file.rsplit(".", 1)[0] for file in files]
    aliases: dict[str, str] = {}
    for forms in (list(paths.values()), files, stems):
        counts = Counter(forms)
        aliases |= {form: own for form, own in zip(forms, paths, strict=True) if counts[form] == 1}
    return replace(
        source,
        samples=dict(zip(paths, names, strict=True)),
        origin=Origin(scale, aliases),
        notes=(*source.notes, note),
    )
