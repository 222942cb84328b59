"""Large matrix products, by the quickest route that the machine has."""

import numpy as np
from scipy.linalg.blas import dgemm

from she.checks import Array
from she.machine import IN_BROWSER

_FEWEST = 20_000  # multiplications in one product, to be worth a call from Python


def product(a: Array, b: Array) -> Array:
    """``a @ b`` for float matrices or stacks of them.

    Pyodide builds NumPy without BLAS, so there SciPy's product is four times as quick.
    """
    small = min(a.ndim, b.ndim) < 2 or a.shape[-2] * b.shape[-2] * b.shape[-1] < _FEWEST
    if small or not IN_BROWSER:
        return a @ b
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    a, b = (np.broadcast_to(factor, stack + factor.shape[-2:]) for factor in (a, b))
    result = np.empty((*stack, a.shape[-2], b.shape[-1]))
    for index in np.ndindex(stack):
        # BLAS stores matrices by columns, so it takes the transposes without a copy.
        result[index] = dgemm(1.0, b[index].T, a[index].T).T
    return result
