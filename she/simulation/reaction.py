"""A user's reaction f, with the checks that it needs."""

import reprlib
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from she.checks import Array

Reaction = Callable[[Array], ArrayLike]


def evaluate(reaction: Reaction, u: Array) -> Array:
    """f(u), in the shape of u. The function is given a flat copy, which it may overwrite."""
    given = reaction(u.flatten())
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    values = np.asarray(given)
    if values.dtype.kind not in "fiub":
        raise ValueError(f"reaction must return real numbers, got {reprlib.repr(given)}")
    if values.shape not in ((), (u.size,)):
        raise ValueError(
            f"reaction must return one value for each value of u, in the shape {(u.size,)}, "
            f"got the shape {values.shape}"
        )
    return np.broadcast_to(values.astype(float, copy=False), u.size).reshape(u.shape)


def require_pointwise(reaction: Reaction) -> None:
    """Refuse a function such as u − mean(u): its argument holds many paths, end to end."""
    u = np.array([0.0, 0.3, -0.02, 0.001, -1.1, 2.0])
    with np.errstate(all="ignore"):
        try:
            together = evaluate(reaction, u)
        except TypeError as error:
            raise ValueError(
                f"reaction must take one array, as np.sin does and math.sin does not: {error}"
            ) from error
        apart = np.concatenate([evaluate(reaction, part) for part in np.split(u, 3)])
    if not np.allclose(together, apart, rtol=1e-6, atol=0, equal_nan=True):
        raise ValueError(
            "reaction must act on each value of u alone and return an array of u's shape, "
            "but its result at one value changed with the others"
        )
