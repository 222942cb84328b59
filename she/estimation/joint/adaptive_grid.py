"""A grid that resolves a density whose peaks may be a billion times narrower than its range."""

from collections.abc import Callable

import numpy as np

from she.checks import Array

FINEST_STEP = 2.0**-38
_FIRST_STEP = 0.25
_PEAKS = 3
_NEGLIGIBLE = 9.0  # a fall in log density past which the tail is not resolved


def explore(log_density: Callable[[float], float], low: int, high: int) -> tuple[Array, Array]:
    """Ascending points of [low, high], close together at the peaks, and the log density there.

    A scan finds the feet of the peaks, and halving the step climbs them. The highest foot need not
    belong to the highest peak, so several are climbed. Every point is a binary fraction, so similar
    densities ask for the same points.
    """
    seen: dict[float, float] = {}

    def at(point: float) -> float:
        if low <= point <= high and point not in seen:
            seen[point] = log_density(point)
        return seen.get(point, -np.inf)

    def climb(best: float) -> tuple[float, float]:
        step = _FIRST_STEP
        while step > FINEST_STEP:
            step /= 2
            best = max((best, best - step, best + step), key=at)
            sides = [at(side) for side in (best - step, best + step) if low <= side <= high]
            if at(best) - sum(sides) / len(sides) < 0.5:  # the step is under one standard deviation
                break
        return best, step

    scan = np.arange(low, high + _FIRST_STEP, _FIRST_STEP).tolist()
    feet = [p for p in scan if at(p) >= max(at(p - _FIRST_STEP), at(p + _FIRST_STEP))]
    summits = [climb(foot) for foot in sorted(feet, key=at)[-_PEAKS:]]
    floor = max(seen.values()) - _NEGLIGIBLE
    for best, step in summits:
        for direction in (-step, step):
            for count in range(33):
                if at(best + count * direction) < floor:
                    break
    grid = sorted(seen)
    return np.array(grid), np.array([seen[point] for point in grid])
