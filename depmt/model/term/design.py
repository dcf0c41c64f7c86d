"""The design of an F-test: its last columns span the term, and the others the null hypothesis."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.linear_dependence import TOLERANCE
from depmt.core.types import Floats
from depmt.model.design.matrix import Design, TermColumns
from depmt.model.design.terms import Terms
from depmt.model.term.choice import Chosen


def term_design(chosen: Chosen, prepare: Callable[[Terms], Design]) -> Design:
    """Join the contrasts' own designs, which `prepare` makes and checks."""
    designs = []
    for one in chosen.contrasts:
        try:
            designs.append(prepare(replace(one, description="", notes=())))
        except InputError as error:
            raise InputError(f"In {one.name!r} of the term: {error}") from None
    first, matrix = designs[0], chosen.contrasts[0].matrix
    # An effect is the product of the values with its own direction, whichever way pairs are turned.
    by_sample = [
        one.by_sample(one.columns[:, -1:], len(matrix)) * one.effect_scale for one in designs
    ]
    estimators = first.working_values(np.hstack(by_sample).T).T
    tested = ordered_basis(estimators)
    width = tested.shape[1]
    # Leading columns stay as they are while they can, since those of matched sets are absorbed.
    within = first.columns.T @ tested
    leading = int(np.argmax(np.abs(within).max(axis=1) > TOLERANCE))
    rest = np.linalg.qr(within[leading:], mode="complete")[0][:, width:]
    columns = np.hstack([first.columns[:, :leading], first.columns[:, leading:] @ rest, tested])
    weights = np.array([one.contrast for one in chosen.contrasts])
    names = tuple(one.name for one in chosen.contrasts)
    return replace(
        first,
        columns=columns,
        effect_scale=1.0,
        description=(
            f"an F-test on {counted(width, 'degree')} of freedom of "
            f"{chosen.description}{first.description}"
        ),
        notes=chosen.notes + first.notes,
        name=chosen.name,
        term=TermColumns(names, tested.T @ estimators, matrix @ np.linalg.pinv(weights)),
    )


def ordered_basis(vectors: Floats, lengths: Floats | None = None) -> Floats:
    """Orthonormalise columns in turn; drop any of which the earlier ones leave next to nothing."""
    basis = vectors[:, :0]
    for vector in (vectors / (np.linalg.norm(vectors, axis=0) if lengths is None else lengths)).T:
        left = vector - basis @ (vector @ basis)
        left -= basis @ (left @ basis)
        if (length := np.linalg.norm(left)) > TOLERANCE:
            basis = np.column_stack([basis, left / length])
    return basis
