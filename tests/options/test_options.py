"""Each option is declared once, and every interface agrees with its declaration."""

import inspect
import re
from typing import get_args

import pytest
from helpers import ROOT

import depmt
from depmt.methods.table import METHODS
from depmt.options import fitting, testing
from depmt.options.declaration import declared, given, settled

COMMANDS = {
    "run": (testing.AnalyzeOptions, testing.CompareOptions),
    "screen": (testing.ScreenOptions,),
    "audit": (fitting.FitOptions, testing.AuditOptions),
    "adjust": (fitting.LimmaOptions, testing.DecisionOptions),
    "bound": (fitting.LimmaOptions,),
    "check": (fitting.TableOptions,),
    "reference": (fitting.TableOptions,),
}
ALL = declared(testing.AuditOptions) | declared(testing.CompareOptions)
# Where a function has a default of its own, as its paper or its job asks.
OWN_DEFAULTS = {
    *(("screen", "alternative"), ("dab_pfa", "alternative"), ("adjust", "method")),
    *(("pfa", "factor_fit"), ("dab_pfa", "factor_fit"), ("estimate_factors", "estimator")),
    *(("enrich", "question"), ("enrich", "min_set_size")),
    *(("simulate", "alpha"), ("simulate", "replicates")),
}
FUNCTIONS = [name for name in depmt.__all__ if inspect.isfunction(getattr(depmt, name))]


def defaults_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {one.name: one.default for one in parameters if one.default is not one.empty}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_functions_defaults_are_the_declared_ones(name):
    for key, default in defaults_of(getattr(depmt, name)).items():
        if key in ALL and (name, key) not in OWN_DEFAULTS:
            assert default == ALL[key].default, key


def test_the_methods_take_the_declared_options_with_their_defaults():
    own = declared(testing.MethodOptions)
    assert set(get_args(testing.MethodName)) == set(METHODS)
    assert {key for method in METHODS.values() for key in method.options} == set(own)
    for name, method in METHODS.items():
        for key, default in defaults_of(method.decide).items():
            assert key not in method.options or default == own[key].default, (name, key)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_a_flag_for_each_option(name, command):
    shown = re.findall(r"^  (--[\w-]+)", command(f"{name} --help")[1], flags=re.M)
    for group in COMMANDS[name]:
        for key, one in declared(group).items():
            assert (one.flag or f"--{key.replace('_', '-')}") in shown


def test_a_flag_is_read_as_its_declared_type():
    for name, one in ALL.items():
        for kind in (bool, int, float):
            assert one.type not in (kind, kind | None) or one.kind is kind, name
        assert not one.choices or one.default in (None, *one.choices), name


def test_the_defaults_that_r_writes_out_are_pythons():
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / "r_bridge" / "R").glob("*.R"))
    words, compared = {"NULL": None, "TRUE": True, "FALSE": False}, 0
    for name, formals in re.findall(r"^(\w+) <- function\((.*?)\) \{", source, flags=re.M | re.S):
        ours = defaults_of(getattr(depmt, name)) if name in FUNCTIONS else {}
        for key, text in re.findall(r'(\w+) = ("[^"]*"|-?[\d.]+|NULL|TRUE|FALSE)', formals):
            if key in ours and text != "NULL":  # NULL is left out of the call
                value = text.strip('"') if text[0] == '"' else words.get(text)
                assert (float(text) if value is None else value) == ours[key], (name, key)
                compared += 1
    assert compared >= 5


def test_signature_and_docstring_spell_out_the_options():
    assert defaults_of(depmt.analyze)["scale"] == "auto"
    assert 'zeros : {"auto", "missing", "keep"}, default "auto"\n' in depmt.analyze.__doc__
    assert "alpha : float, default 0.05\n    The false discovery rate" in depmt.screen.__doc__


def test_a_wrong_name_is_refused_before_anything_is_read():
    with pytest.raises(depmt.InputError, match="'alfa'.*Did you mean 'alpha'"):
        depmt.analyze("absent.tsv", "absent.tsv", alfa=0.1)


def test_given_and_settled():
    options = {"scale": "log", "alpha": 0.1}
    assert given(fitting.ScaleOptions, options) == {"scale": "log"}
    assert settled(testing.LevelOptions, options) == {"alpha": 0.1, "seed": 0}
    for wrong in ("logs", None, ["log"]):
        with pytest.raises(depmt.InputError, match="Unknown scale"):
            settled(fitting.ScaleOptions, {"scale": wrong})
