"""Multiple testing under dependence in omics.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from depmt.core import stored as _stored
from depmt.core.errors import InputError
from depmt.core.version import __version__

if TYPE_CHECKING:
    from depmt.correlation.block import BlockCorrelation
    from depmt.correlation.factor import FactorCorrelation
    from depmt.correlation.principal import estimate_factors
    from depmt.correlation.theta import EstimatedBlocks
    from depmt.fitting.fit import fit
    from depmt.fitting.limma import from_limma
    from depmt.fitting.paired import fit_paired
    from depmt.io.dataset import Dataset
    from depmt.io.output.annotation import annotate
    from depmt.io.output.writing import write
    from depmt.io.r.objects import to_r
    from depmt.io.reading import read
    from depmt.model.fit import Fit
    from depmt.procedures.adjustment import adjust
    from depmt.procedures.bsd import bsd
    from depmt.procedures.dbh.binomial import dbh_binomial
    from depmt.procedures.dbh.edges import dbh_edges
    from depmt.procedures.dbh.linear_model import dbh_lm
    from depmt.procedures.dbh.permutation import dbh_permutation
    from depmt.procedures.dbh.procedure import dbh
    from depmt.procedures.decorrelation import decorrelate
    from depmt.procedures.mrd import mrd
    from depmt.procedures.pfa import dab_pfa, pfa
    from depmt.report.page import write_report
    from depmt.report.plots import plot
    from depmt.results.audit import Audit
    from depmt.results.enrichment import Enrichment
    from depmt.results.modules import Modules
    from depmt.results.reference import Reference
    from depmt.results.result import Result
    from depmt.results.sample_check import SampleCheck
    from depmt.simulation.simulate import simulate
    from depmt.workflows.audit import audit
    from depmt.workflows.bound import bound
    from depmt.workflows.check import check
    from depmt.workflows.compare import compare
    from depmt.workflows.discover import analyze, discover
    from depmt.workflows.enrich import enrich
    from depmt.workflows.estimate_theta import estimate_theta
    from depmt.workflows.learn_reference import learn_reference
    from depmt.workflows.modules import modules
    from depmt.workflows.screen import screen

__all__ = [
    "Audit",
    "BlockCorrelation",
    "Dataset",
    "Enrichment",
    "EstimatedBlocks",
    "FactorCorrelation",
    "Fit",
    "InputError",
    "Modules",
    "Reference",
    "Result",
    "SampleCheck",
    "__version__",
    "adjust",
    "analyze",
    "annotate",
    "audit",
    "bound",
    "bsd",
    "check",
    "compare",
    "dab_pfa",
    "dbh",
    "dbh_binomial",
    "dbh_edges",
    "dbh_lm",
    "dbh_permutation",
    "decorrelate",
    "discover",
    "enrich",
    "estimate_factors",
    "estimate_theta",
    "fit",
    "fit_paired",
    "from_limma",
    "learn_reference",
    "modules",
    "mrd",
    "pfa",
    "plot",
    "read",
    "screen",
    "simulate",
    "to_r",
    "write",
    "write_report",
]

# Names load on first use, so that `depmt --help` does not wait for pandas and scipy.
_MODULES = {
    "Audit": "results.audit",
    "BlockCorrelation": "correlation.block",
    "Dataset": "io.dataset",
    "Enrichment": "results.enrichment",
    "EstimatedBlocks": "correlation.theta",
    "FactorCorrelation": "correlation.factor",
    "Fit": "model.fit",
    "Modules": "results.modules",
    "Reference": "results.reference",
    "Result": "results.result",
    "SampleCheck": "results.sample_check",
    "adjust": "procedures.adjustment",
    "analyze": "workflows.discover",
    "annotate": "io.output.annotation",
    "audit": "workflows.audit",
    "bound": "workflows.bound",
    "bsd": "procedures.bsd",
    "check": "workflows.check",
    "compare": "workflows.compare",
    "dab_pfa": "procedures.pfa",
    "dbh": "procedures.dbh.procedure",
    "dbh_binomial": "procedures.dbh.binomial",
    "dbh_edges": "procedures.dbh.edges",
    "dbh_lm": "procedures.dbh.linear_model",
    "dbh_permutation": "procedures.dbh.permutation",
    "decorrelate": "procedures.decorrelation",
    "discover": "workflows.discover",
    "enrich": "workflows.enrich",
    "estimate_factors": "correlation.principal",
    "estimate_theta": "workflows.estimate_theta",
    "fit": "fitting.fit",
    "fit_paired": "fitting.paired",
    "from_limma": "fitting.limma",
    "learn_reference": "workflows.learn_reference",
    "modules": "workflows.modules",
    "mrd": "procedures.mrd",
    "pfa": "procedures.pfa",
    "plot": "report.plots",
    "read": "io.reading",
    "screen": "workflows.screen",
    "simulate": "simulation.simulate",
    "to_r": "io.r.objects",
    "write": "io.output.writing",
    "write_report": "report.page",
}

# Pickles name this function, so it stays here for good.
_unpickle = _stored.unpickle
_stored.serve_former_modules()


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'depmt' has no attribute {name!r}")
    return getattr(import_module(f"depmt.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
