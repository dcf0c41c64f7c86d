"""Linear algebra on a symmetric matrix that is known only through its products or solves."""

from collections.abc import Callable

import numpy as np
from scipy import special

from depmt.core.types import Floats


def inverse_root_times(solve: Callable[[float], Floats], lowest: float, highest: float) -> Floats:
    """Return C^(-1/2) x, given `solve(s)` = (C + sI)^-1 x and bounds on C's eigenvalues.

    This is the third quadrature rule of Hale, Higham and Trefethen (2008). Its error falls
    geometrically, and the number of solves for 13 digits grows with the log of the condition.
    """
    ratio = min(lowest / highest, 0.5)
    n_nodes = int(np.ceil(1.6 * (3 - np.log(ratio))))
    period = special.ellipkm1(ratio)
    sn, cn, dn, _ = special.ellipj((np.arange(n_nodes) + 0.5) * period / n_nodes, 1 - ratio)
    shifts, weights = lowest * (sn / cn) ** 2, dn / cn**2
    total = sum(weight * solve(shift) for shift, weight in zip(shifts, weights, strict=True))
    return np.asarray(total * 2 * period * np.sqrt(lowest) / (np.pi * n_nodes))


def leading_by_products(
    multiply: Callable[[Floats], Floats],
    size: int,
    k: int,
    *,
    by_magnitude: bool = False,
    tolerance: float = 0.0,
) -> tuple[Floats, Floats]:
    """Return the k largest eigenvalues, in falling order, and their vectors, by Lanczos."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    if k == 0:
        return np.empty(0), np.empty((size, 0))
    if size <= max(2 * k, 20):  # Lanczos would need as many products, and k below the size
        values, vectors = np.linalg.eigh(np.array([multiply(unit) for unit in np.eye(size)]))
    else:
        operator = LinearOperator((size, size), lambda x: multiply(x.ravel()), dtype=float)
        start = np.random.default_rng(0).standard_normal(size)
        which = "LM" if by_magnitude else "LA"
        values, vectors = eigsh(operator, k, which=which, v0=start, tol=tolerance)
    order = np.argsort(-(np.abs(values) if by_magnitude else values), kind="stable")[:k]
    return values[order], vectors[:, order]
