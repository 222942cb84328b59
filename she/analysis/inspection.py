"""What can be seen in the data before any fit: the grid, rounding, outliers and ends."""

import math

import numpy as np

from she.checks import Array
from she.estimation.diagnostics import ModelCheck
from she.estimation.observations import Observations
from she.estimation.rounded_grid import rounding_unit
from she.estimation.whitening import whiten

# Rounding matters once it would move the estimate by this many standard errors.
_TOLERABLE_BIAS = 0.25
# A million normal variables exceed this many standard deviations less than once in 10,000 files.
_OUTLIER = 6.5


def is_even(data: Observations) -> bool:
    """Whether the points are evenly spaced."""
    try:
        data.spacing()
    except ValueError:
        return False
    return True


def plain_method(data: Observations, derivative: bool) -> str:
    """The method for data that are free of noise."""
    if not derivative:
        return "forward" if is_even(data) else "efficient"
    if not is_even(data):
        raise ValueError("x must be evenly spaced for a table of u_x, got an uneven grid or a gap")
    return "derivative"


def increments(data: Observations, derivative: bool) -> tuple[Array, Array]:
    """The positions and the increments that the model check sees, at the latest time.

    They are scaled to a mean square of 1.
    """
    latest = data.values[-1]
    if derivative:
        where, steps = data.x[1:], np.diff(latest)
    else:
        where, steps = data.x[1:-1], np.diff(latest, 2) if is_even(data) else whiten(latest, data.x)
    return where, steps / (math.sqrt(np.mean(steps**2)) or 1.0)


def sign_of_noise(data: Observations, check: ModelCheck) -> str | None:
    """Why the values of u call for a noise term, if they do.

    Rounding to a unit q adds the variance q²/12 to each value. That can bias an estimate well
    before the check notices, so it is weighed against the changes of slope directly.
    """
    if not check.passed and check.observed < check.expected:
        return "The data fail the check of the noise-free model, as rounding or noise makes them."
    latest, gaps = data.values[-1], np.diff(data.x)
    unit = rounding_unit(latest)
    left, right, span = 1 / gaps[:-1], 1 / gaps[1:], gaps[:-1] + gaps[1:]
    from_rounding = unit**2 / 12 * np.mean((left**2 + (left + right) ** 2 + right**2) / span)
    total = np.mean(np.diff(np.diff(latest) / gaps) ** 2 / span)
    if from_rounding > _TOLERABLE_BIAS * math.sqrt(2 / span.size) * total:
        return f"The values are rounded to {unit:.1g}, which is coarse for points this close."
    return None


def time_notes(everything: Observations, used: Observations) -> list[str]:
    """Which times a one-parameter fit leaves out, and what it loses by not using t."""
    notes = []
    total, kept = len(everything.values), len(used.values)
    if everything.t is not None and everything.t[0] == 0:
        notes.append("The time t = 0 is not used: the noise has not acted yet.")
        total -= 1
    if kept < total:
        which = "time is" if kept == 1 else f"{kept} times are"
        notes.append(f"Only the latest {which} used, since all times share the same roughness.")
    if used.t is None:
        notes.append(
            "The fit does not use t, so its interval assumes a grid much finer than √(θt)."
        )
    return notes


def shape_notes(data: Observations) -> list[str]:
    """Point out a likely wrong value, and ends that look like Dirichlet ends."""
    notes = []
    if is_even(data):
        bends = np.abs(np.diff(data.values, 2))
        sizes = bends / np.maximum(np.sqrt(np.mean(bends**2, axis=1, keepdims=True)), 1e-300)
        j, i = np.unravel_index(np.argmax(sizes), sizes.shape)
        if sizes[j, i] > _OUTLIER:
            when = "" if data.t is None else f", t = {data.t[j]:.6g},"
            notes.append(
                f"The increment at x = {data.x[i + 1]:.8g}{when} is {sizes[j, i]:.0f} times the "
                "typical size: look there for a wrong value."
            )
    ends, largest = np.abs(data.values[:, [0, -1]]).max(), np.abs(data.values).max()
    if data.domain == "line" and data.x[0] == 0 and ends <= 1e-12 * largest:
        notes.append(
            "u is zero at both ends. If they are held at zero, give the domain dirichlet with "
            f"the length {data.x[-1]:.10g}."
        )
    return notes
