"""The result of an estimator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from she import checks
from she.checks import Array

Bounds = Callable[[float], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate of θ or of the size of σ (not of its square), for each data set of a batch.

    Attributes:
        parameter: ``"sigma"`` or ``"theta"``.
        method: The estimator that was used.
        value: The estimate.
        standard_error: Its standard error.
        n: N, the number of increments at each time.
        noise: The fitted standard deviation of the measurement noise, if the method fits one.
            The joint estimator gives 0 for noise too small to affect σ.
        exact: Whether the intervals come from the exact finite-N law, not an approximation.
    """

    parameter: str
    method: str
    value: Array
    standard_error: Array
    n: int
    bounds: Bounds = field(repr=False)
    noise: Array | None = None
    exact: bool = False

    def __post_init__(self) -> None:
        # Copies, so that a caller who changes them does not change the intervals, which `bounds`
        # computes from the originals. One data set gives plain numbers, not arrays.
        for name in ("value", "standard_error", "noise"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.array(getattr(self, name), dtype=float)[()])

    def confidence_interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The ends (low, high) of an interval that covers the truth with probability ``level``."""
        level = checks.real("level", level)
        if not 0 < level < 1:
            raise ValueError(f"level must lie strictly between 0 and 1, got {level:g}")
        low, high = self.bounds(level)
        return np.array(low)[()], np.array(high)[()]


def log_normal_fit(
    parameter: str, method: str, value: Array, relative_error: Array | float, n: int
) -> Fit:
    """A fit whose logarithm is asymptotically normal, so that its intervals stay positive."""
    bounds = partial(_log_normal_bounds, value, relative_error)
    return Fit(parameter, method, value, value * relative_error, n, bounds)


def _log_normal_bounds(value: Array, error: Array | float, level: float) -> tuple[Array, Array]:
    factor = np.exp(special.ndtri((1 + level) / 2) * error)
    return value / factor, value * factor
