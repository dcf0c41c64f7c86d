"""Multiple testing under dependence in omics.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from depmt._errors import InputError
from depmt._version import __version__

if TYPE_CHECKING:
    from depmt._result import Result
    from depmt.analysis.audit import audit
    from depmt.analysis.block_model import estimate_theta
    from depmt.analysis.discovery import analyze, discover
    from depmt.analysis.fitting import fit
    from depmt.analysis.limma import from_limma
    from depmt.analysis.paired import fit_paired
    from depmt.analysis.screen import screen
    from depmt.correlation.block import BlockCorrelation
    from depmt.correlation.factor import FactorCorrelation
    from depmt.correlation.principal import estimate_factors
    from depmt.io.annotated_data import annotate
    from depmt.io.dataset import Dataset
    from depmt.io.output import write
    from depmt.io.r.objects import to_r
    from depmt.io.reading import read
    from depmt.model.fit import Fit
    from depmt.procedures.adjustment import adjust
    from depmt.procedures.bsd import bsd
    from depmt.procedures.dbh.linear_model import dbh_lm
    from depmt.procedures.dbh.procedure import dbh
    from depmt.procedures.decorrelation import decorrelate
    from depmt.procedures.mrd import mrd
    from depmt.procedures.pfa import dab_pfa, pfa
    from depmt.report.page import write_report
    from depmt.report.plots import plot
    from depmt.simulation.simulate import simulate
    from depmt.simulation.verdicts import Audit

__all__ = [
    "Audit",
    "BlockCorrelation",
    "Dataset",
    "FactorCorrelation",
    "Fit",
    "InputError",
    "Result",
    "__version__",
    "adjust",
    "analyze",
    "annotate",
    "audit",
    "bsd",
    "dab_pfa",
    "dbh",
    "dbh_lm",
    "decorrelate",
    "discover",
    "estimate_factors",
    "estimate_theta",
    "fit",
    "fit_paired",
    "from_limma",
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
    "Audit": "simulation.verdicts",
    "BlockCorrelation": "correlation.block",
    "Dataset": "io.dataset",
    "FactorCorrelation": "correlation.factor",
    "Fit": "model.fit",
    "Result": "_result",
    "adjust": "procedures.adjustment",
    "analyze": "analysis.discovery",
    "annotate": "io.annotated_data",
    "audit": "analysis.audit",
    "bsd": "procedures.bsd",
    "dab_pfa": "procedures.pfa",
    "dbh": "procedures.dbh.procedure",
    "dbh_lm": "procedures.dbh.linear_model",
    "decorrelate": "procedures.decorrelation",
    "discover": "analysis.discovery",
    "estimate_factors": "correlation.principal",
    "estimate_theta": "analysis.block_model",
    "fit": "analysis.fitting",
    "fit_paired": "analysis.paired",
    "from_limma": "analysis.limma",
    "mrd": "procedures.mrd",
    "pfa": "procedures.pfa",
    "plot": "report.plots",
    "read": "io.reading",
    "screen": "analysis.screen",
    "simulate": "simulation.simulate",
    "to_r": "io.r.objects",
    "write": "io.output",
    "write_report": "report.page",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'depmt' has no attribute {name!r}")
    return getattr(import_module(f"depmt.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
