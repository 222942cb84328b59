"""θ from how the profiles change between the times, without using σ."""

import math
from dataclasses import dataclass

import numpy as np

from she.estimation.joint import NotIdentifiable, estimate_joint
from she.estimation.noisy import FEWEST_POINTS
from she.estimation.noisy.thinning import independent_points
from she.estimation.observations import Observations
from she.estimation.rod.relaxation import LARGEST_ERROR, fit_relaxation
from she.estimation.rounded_grid import time_unit

_TWO_TIMES = (
    "With two times, θ assumes a start from u = 0 at t = 0, no heat loss and no mean source. A "
    "third time would free it of these."
)


@dataclass(frozen=True)
class Timing:
    """What the times say.

    Attributes:
        theta: θ, or None if they do not fix it.
        error: The standard error of log θ.
        loss: λ and its standard error, if there are three times or more.
        misfit: Whether they contradict the equation.
        notes: What was assumed or, if there is no θ, why not.
    """

    theta: float | None = None
    error: float = math.inf
    loss: tuple[float, float] | None = None
    misfit: bool = False
    notes: tuple[str, ...] = ()


def time_the_rod(data: Observations, reading: str) -> Timing:
    """From three or more ascending times, assume only the equation; from two, the whole model."""
    if data.t is None or np.unique(data.t[data.t > 0]).size < 2:
        return _nothing("The roughness alone cannot separate θ from σ. A later profile would help.")
    if data.x.size < FEWEST_POINTS:
        return _nothing(f"Fewer than {FEWEST_POINTS} points cannot separate θ from σ.")
    # A row at t = 0 may be nominal, so it is used only where it is needed as a third time.
    rows = data.t > 0 if np.unique(data.t[data.t > 0]).size > 2 else data.t >= 0
    t, values = data.t[rows], data.values[rows]
    unit = time_unit(t)
    notes = (f"The times look rounded to {unit:g}, and θ's interval allows for that.",) * bool(unit)
    if np.unique(t).size == 2:
        return _two_times(data, unit / min(t[0], t[-1] - t[0]), notes)

    thinned = next(independent_points(values[None, -1:], data.x, FEWEST_POINTS), None)
    kept = slice(None) if thinned is None else thinned[1]
    used = Observations(values[:, kept], data.x[kept], t, data.domain, data.length)
    gap = max(np.diff(t).min(), (t[-1] - t[0]) / 8)
    fit = fit_relaxation(used, reading, unit / gap)
    if fit and fit.misfit:
        return Timing(misfit=True)
    if fit is None or not fit.error <= LARGEST_ERROR:
        return _nothing(
            "These times cannot separate θ from σ: u is near its steady state, the window is too "
            "narrow against √(θt), the points are too few, or noise hides the change. "
            "she.estimate_joint assumes more, and may succeed."
        )
    return Timing(fit.theta, fit.error, (fit.loss, fit.loss_error), notes=notes)


def _nothing(reason: str) -> Timing:
    return Timing(notes=(reason,))


def _two_times(data: Observations, time_error: float, notes: tuple[str, ...]) -> Timing:
    assert data.t is not None
    try:
        fit = estimate_joint(data.values, data.t, data.x, data.domain, length=data.length).theta
    except ValueError as error:
        cause = str(error).partition("Their ratio can")[0].strip().rstrip(".")
        misfit = not isinstance(error, NotIdentifiable)
        return Timing(misfit=misfit, notes=(f"No joint estimate: {cause}.",))
    spread = math.hypot(fit.standard_error / fit.value, time_error)
    return Timing(float(fit.value), spread, notes=(_TWO_TIMES, *notes))
