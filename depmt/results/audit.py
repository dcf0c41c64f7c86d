"""The outcome of an audit, and its summary."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from depmt.results.summary import labelled_paragraphs
from depmt.results.warned import Warned

HOLDS, TOO_LIBERAL, FAILED = "holds", "too liberal", "failed"
FEW_SAMPLES, FEW_REPLICATES = "too few samples to tell", "too few replicates to tell"
# A rate is too high if it is this many standard errors above what is tolerated.
ERRORS = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Warned):
    """The outcome of `audit`.

    Attributes
    ----------
    table
        DataFrame with a row for each method and scenario.
    verdicts
        For each method, "holds", "too liberal", "too few samples to tell", "too few replicates to
        tell", or "failed".
    notes, warnings
        What a reader should know, such as any run that failed; and the grave ones among them.
    details
        The options, seed and version.
    """

    table: pd.DataFrame
    verdicts: dict[str, str]
    notes: tuple[str, ...]
    details: dict[str, Any]
    _inputs: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return the figures as plain text, and then the verdicts."""
        details, warnings = self.details, self.warnings
        most = int(self.table["replicates"].max())
        more = f" ({most:,} where undecided)" * (most > details["replicates"])
        source = details.get("made_from", "your residuals")
        heading = (
            f"{details['replicates']:,} replicates{more} made from {source}, at alpha = "
            f"{details['alpha']:g}, {details['alternative']}"
        )
        shown = self.table[
            ["method", "scenario", "fdr", "fdr_se", "power", "fdp_q90", "fdp_over_2alpha"]
        ]
        return "\n".join(
            [
                labelled_paragraphs(
                    [
                        *(("Warning", text) for text in warnings),
                        ("Contrast", details["contrast"]),
                        ("Audit", heading),
                    ]
                ),
                shown.to_string(index=False, float_format="{:.3f}".format, na_rep=""),
                labelled_paragraphs(("Note", note) for note in self.notes if note not in warnings),
                labelled_paragraphs(
                    ("Verdict", in_words(self, method)) for method in self.verdicts
                ),
            ]
        ).replace("\n\n", "\n")

    def __repr__(self) -> str:
        return (
            f"<depmt.Audit: {'; '.join(f'{name}: {word}' for name, word in self.verdicts.items())}>"
        )


def in_words(audit: Audit, method: str) -> str:
    """Return a method's verdict, with the figure that it rests on."""
    verdict, rows = audit.verdicts[method], audit.table[audit.table["method"] == method]
    if verdict == FAILED:
        return f"{method}: failed in {rows['failed'].sum():,} runs, so there is no verdict."
    worst = rows.iloc[
        int((rows["fdr"] - ERRORS * rows["fdr_se"] * (verdict == TOO_LIBERAL)).argmax())
    ]
    return (
        f"{method}: {verdict}. Its FDR reaches {worst['fdr']:.3f} (standard error "
        f"{worst['fdr_se']:.3f}), in scenario {worst['scenario']}."
    )
