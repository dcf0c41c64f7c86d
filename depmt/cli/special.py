"""scipy's special functions, without the rest of their package.

To import scipy.special takes longer than to analyse a small table. Nearly all of that time goes on
wrapping the functions for other libraries of arrays, for which it loads the whole of NumPy.
"""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType

_PACKAGE = "scipy.special"
_PARTS = "_ufuncs", "_basic"


def load_bare_functions() -> None:
    """Let `from scipy import special` give the bare functions, and load the package for the rest.

    Call it while no other thread imports scipy. It does nothing if scipy has another layout.
    """
    if _PACKAGE in sys.modules or (spec := find_spec(_PACKAGE)) is None:
        return
    # A module cannot be imported without its package, so an empty one stands in meanwhile.
    sys.modules[_PACKAGE] = module_from_spec(spec)
    try:
        parts = [import_module(f"{_PACKAGE}.{name}") for name in _PARTS]
        functions = {name: getattr(part, name) for part in parts for name in part.__all__}
    except (ImportError, AttributeError):
        return
    finally:
        del sys.modules[_PACKAGE]
    bare = ModuleType(_PACKAGE)
    vars(bare).update(functions, __getattr__=lambda name: getattr(import_module(_PACKAGE), name))
    vars(sys.modules["scipy"])["special"] = bare
