"""Keeps pickles loading when classes move, though pickle finds a class by its module's path.

A new pickle names only `depmt._unpickle` and a key of `CLASSES`. Releases 0.1.0 and 0.2.0 wrote
the paths themselves, so an import hook answers for those of them that no longer hold their class.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, SupportsIndex

# Where each class is today. After a move or a renaming, change its value: the keys are in pickles.
CLASSES = {
    "Audit": "depmt.results.audit.Audit",
    "Caution": "depmt.core.errors.Caution",
    "Dataset": "depmt.io.dataset.Dataset",
    "Enrichment": "depmt.results.enrichment.Enrichment",
    "EstimatedFactors": "depmt.correlation.factor.EstimatedFactors",
    "FactorCorrelation": "depmt.correlation.factor.FactorCorrelation",
    "Marks": "depmt.results.reference.Marks",
    "Measurements": "depmt.results.measurements.Measurements",
    "Modules": "depmt.results.modules.Modules",
    "Origin": "depmt.io.dataset.Origin",
    "PoetCorrelation": "depmt.correlation.poet.PoetCorrelation",
    "Reference": "depmt.results.reference.Reference",
    "Refit": "depmt.results.refit.Refit",
    "Result": "depmt.results.result.Result",
    "SampleCheck": "depmt.results.sample_check.SampleCheck",
}
# The modules that pickles of 0.1.0 and 0.2.0 name, and the keys that they look for there. These
# never change, and lack the prefix `depmt.` so that a search and replace of a path passes them by.
_RELEASED = {
    "_result": ("Result",),
    "core.errors": ("Caution",),
    "correlation.factor": ("EstimatedFactors", "FactorCorrelation"),
    "correlation.poet": ("PoetCorrelation",),
    "io.dataset": ("Dataset", "Origin"),
    "results.audit": ("Audit",),
    "results.enrichment": ("Enrichment",),
    "results.measurements": ("Measurements",),
    "results.reference": ("Marks", "Reference"),
    "results.refit": ("Refit",),
    "results.result": ("Result",),
    "results.sample_check": ("SampleCheck",),
    "simulation.verdicts": ("Audit",),
}


class Stored:
    """A class whose pickles load in later releases. It needs a line in `CLASSES`.

    A field that it gains needs a default, and one that is renamed a `__setstate__` of its own.
    """

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        path = f"{type(self).__module__}.{type(self).__qualname__}"
        key = next((key for key, place in CLASSES.items() if place == path), None)
        if key is None:  # a user's subclass
            return super().__reduce_ex__(protocol)
        reduced = super().__reduce_ex__(2)
        return (unpickle, (key, *reduced[1][1:]), *reduced[2:])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A plain default is found on the class, but one from a factory is not.
        for name, field in getattr(self, "__dataclass_fields__", {}).items():
            if name not in state and callable(field.default_factory):
                vars(self)[name] = field.default_factory()
        vars(self).update(state)


def _class_of(key: str) -> Any:
    module, _, name = CLASSES[key].rpartition(".")
    return getattr(import_module(module), name)


def unpickle(key: str, *arguments: object) -> object:
    """Return an instance for pickle to fill."""
    if key not in CLASSES:
        from pickle import UnpicklingError

        raise UnpicklingError(f"This pickle holds a {key}, from a later depmt. Upgrade depmt.")
    kind = _class_of(key)
    return kind.__new__(kind, *arguments)


unpickle.__module__, unpickle.__qualname__ = "depmt", "_unpickle"


class _FormerModules:
    """Finds the modules that have lost a stored class, and lets them look it up on demand.

    A module that is gone is imported as an empty one, and so are the packages that held it.
    """

    def __init__(self) -> None:
        self.lost = {
            f"depmt.{module}": keys
            for module, keys in _RELEASED.items()
            if any(CLASSES[key] != f"depmt.{module}.{key}" for key in keys)
        }

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not any(f"{module}.".startswith(f"{name}.") for module in self.lost):
            return None
        loader: Any = self
        spec = PathFinder.find_spec(name, path)
        if name not in self.lost and (path is None or spec is not None):
            return None
        if spec is None or spec.loader is None:
            return ModuleSpec(name, loader, is_package=True)
        spec.loader, spec.loader_state = loader, spec.loader
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        if (own := module.__spec__.loader_state) is not None:
            module.__loader__ = module.__spec__.loader = own
            own.exec_module(module)
        vars(module).setdefault("__getattr__", partial(self._look_up, module.__name__))

    def _look_up(self, module: str, name: str) -> Any:
        if name not in self.lost.get(module, ()):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return _class_of(name)


def serve_former_modules() -> None:
    """Install the hook. It goes first, as a module that has lost a class may still exist."""
    sys.meta_path.insert(0, _FormerModules())
