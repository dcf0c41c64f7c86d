"""The edges of pickling. tests/release loads the pickles of earlier releases."""

import copy
import importlib
import pickle

import pandas as pd
import pytest

import depmt
from depmt.io.dataset import origin_of


class Own(depmt.FactorCorrelation):
    """A user's subclass."""


def test_a_subclass_keeps_its_class():
    found = pickle.loads(pickle.dumps(Own([0.5, 0.25])))
    assert type(found) is Own
    assert found.loadings.tolist() == [[0.5], [0.25]]


def test_a_field_that_a_pickle_lacks_takes_its_default():
    dataset = depmt.Dataset(pd.DataFrame({"a": [1.0]}), pd.DataFrame(index=[0]))
    del vars(dataset)["_origin"], vars(dataset)["notes"]
    for found in (pickle.loads(pickle.dumps(dataset)), copy.deepcopy(dataset)):
        assert (origin_of(found).aliases, found.notes) == ({}, ())


def test_a_class_of_a_later_release_asks_for_an_upgrade():
    with pytest.raises(pickle.UnpicklingError, match="Novelty.*Upgrade"):
        pickle.loads(b"cdepmt\n_unpickle\n(VNovelty\ntR.")


def test_a_former_module_offers_only_its_stored_classes():
    module = importlib.import_module("depmt._result")
    assert module.Result is depmt.Result
    assert not hasattr(module, "Decision")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("depmt._summary")
