"""The files behind a result, which must never be written over."""

from dataclasses import replace

from depmt.results.audit import Audit
from depmt.results.enrichment import Enrichment
from depmt.results.result import Result
from depmt.results.sample_check import SampleCheck


def inputs_of(outcome: Result | Audit | Enrichment | SampleCheck) -> tuple[str, ...]:
    """Return the full paths of the files that were read to make it."""
    return outcome._inputs


def check_with_inputs(check: SampleCheck, inputs: tuple[str, ...]) -> SampleCheck:
    """Return a check that knows its files."""
    return replace(check, _inputs=inputs)
