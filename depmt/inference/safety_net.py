"""A net for faults that have no remedy of their own: does the adjusted test invent lists here?"""

import numpy as np

from depmt.core.tails import z_p_value
from depmt.core.types import Indices
from depmt.inference.resampling import Test, feature_subsets, permuted_contrasts, permuted_tests
from depmt.model.linear import LinearModel
from depmt.procedures.adjustment import adjust

# A test fails if so many of so many permuted contrasts, each on about so many features, ...
_FAILURES, _DRAWS, _FEATURES = 2, 6, 600
# ... give at least so many discoveries at this level. Chance gives one or two, in a tenth of them.
LONG_LIST, _LEVEL = 10, 0.1
INVENTS_LISTS = (
    "The test that adjusts for correlation makes lists of its own when the contrast is permuted, "
    "though nothing is there to be found. {} Look for imputed, duplicated or nearly constant "
    "features."
)


def invents_lists(
    model: LinearModel, test: Test, alternative: str, seed: int, together: Indices | None = None
) -> bool:
    """Run a test unchanged on permuted contrasts, in which nothing is there to be found."""
    if np.sum((model.residual_df > 1) & (model.sum_of_squares > 0)) < LONG_LIST:
        return False
    contrasts = permuted_contrasts(model, _DRAWS, np.random.default_rng(seed))[0]
    subsets, failures = feature_subsets(model, _FEATURES, together), 0
    for done, z in enumerate(permuted_tests(model, test, contrasts, subsets), 1):
        found = np.sum(adjust(z_p_value(z, alternative), "gbs") <= _LEVEL)
        failures += int(found >= LONG_LIST)
        if failures >= _FAILURES or failures + _DRAWS - done < _FAILURES:
            break
    return bool(failures >= _FAILURES)
