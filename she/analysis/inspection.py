"""What can be seen in the data before any fit: the grid, the times, rounding and bad readings."""

import math
from dataclasses import replace

import numpy as np

from she.checks import Array
from she.estimation.diagnostics import ModelCheck
from she.estimation.observations import Observations
from she.estimation.rod.bad_readings import worst_reading
from she.estimation.rod.profile import MOST_TIMES
from she.estimation.rounded_grid import rounding_unit
from she.estimation.whitening import whiten

# Rounding matters once it would move the estimate by this many standard errors.
_TOLERABLE_BIAS = 0.25
_MOST_BAD_READINGS = 10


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


def coarse_rounding(data: Observations) -> str | None:
    """A sentence on the rounding of the values, if it calls for a noise term.

    Rounding to a unit q adds the variance q²/12 to each value. That can bias an estimate well
    before a fit notices, so it is weighed against the changes of slope directly.
    """
    latest, gaps = data.values[-1], np.diff(data.x)
    unit = rounding_unit(latest)
    left, right, span = 1 / gaps[:-1], 1 / gaps[1:], gaps[:-1] + gaps[1:]
    from_rounding = unit**2 / 12 * np.mean((left**2 + (left + right) ** 2 + right**2) / span)
    total = np.mean(np.diff(np.diff(latest) / gaps) ** 2 / span)
    if from_rounding > _TOLERABLE_BIAS * math.sqrt(2 / span.size) * total:
        return f"The values are rounded to {unit:.1g}, which is coarse for points this close."
    return None


def in_time_order(data: Observations) -> Observations:
    """One path at ascending times, of which the last is positive."""
    if data.values.ndim != 2:
        raise ValueError(f"values must have the shape (times, points), got {data.values.shape}")
    if data.t is None:
        return data
    if not data.t.any():
        raise ValueError(
            "the only time is t = 0, before the noise has acted. Count t from the start of the "
            "experiment or, if that is unknown, leave the times out"
        )
    order = np.argsort(data.t, kind="stable")
    return replace(data, values=data.values[order], t=data.t[order])


def latest_times(data: Observations, method: str, timed: bool) -> Observations:
    """The times that `method` uses: the latest few at which the noise has acted, or the last."""
    if not timed:
        return replace(data, values=data.values[-1:], t=None)
    if data.t is None:
        return data
    kept = np.flatnonzero(data.t > 0)[-1 if method == "efficient" else -MOST_TIMES :]
    return replace(data, values=data.values[kept], t=data.t[kept])


def time_notes(data: Observations, latest: int, first_too: bool) -> list[str]:
    """Which times gave the roughness, if not all: the `latest` few, and perhaps the first."""
    notes, total = [], len(data.values)
    if data.t is not None and data.t[0] == 0:
        total -= 1
        if first_too and total == 1:
            return ["What is left of the profile at t = 0 was subtracted."]
        notes.append("The time t = 0 is not used for the roughness: the noise has not acted yet.")
    if latest + first_too < total:
        which = "latest time" if latest == 1 else f"latest {latest} times"
        which = f"first and the {which}" if first_too else which
        notes.append(f"The roughness is that of the {which} alone, since all times share it.")
    return notes


def without_bad_readings(data: Observations) -> tuple[Observations, str, bool]:
    """The data without the places of bad readings, a sentence on them, and whether more remain."""
    found: list[str] = []
    rows = np.arange(len(data.values)) if data.t is None else np.flatnonzero(data.t > 0)
    most = int(np.clip(data.x.size / 100, 2, _MOST_BAD_READINGS))
    while len(found) <= most and (worst := worst_reading(data.values[rows], data.x)):
        row, column, size = worst
        when = "" if data.t is None else f", t = {data.t[rows[row]]:.6g},"
        found.append(f"x = {data.x[column]:.8g}{when} is {size:.0f} times the typical size")
        data = replace(
            data, values=np.delete(data.values, column, axis=1), x=np.delete(data.x, column)
        )
    sentence = f"A bad reading: the increment at {'; that at '.join(found)}." if found else ""
    if len(found) > most:
        sentence = f"Many readings stand out, or u jumps: the increment at {found[0]}."
    return data, sentence, len(found) > most


def is_on_cells(data: Observations) -> bool:
    """Whether the grid is even, but for a few gaps."""
    steps = np.diff(data.x) / np.diff(data.x).min()
    return bool(np.abs(steps - steps.round()).max() < 1e-3 and np.mean(steps > 1.5) < 0.1)


def require_cells(data: Observations, reading: str, derivative: bool) -> None:
    """Refuse a reading that only values of u on an even grid can have."""
    if derivative:
        raise ValueError(f"reading must be 'point' for a table of u_x, got {reading!r}")
    if not is_on_cells(data):
        raise ValueError(f"reading={reading!r} needs an even grid, with few gaps if any")


def correlation_failure(check: ModelCheck) -> str:
    """Why an estimator that ignores noise cannot be trusted on these data."""
    if check.passed:
        return "The values hold faint noise, which inflates σ; method='noisy' allows for it."
    return check.message


def spectrum_failure(check: ModelCheck, noisy: bool) -> str:
    """What a spectrum that does not fit may mean."""
    if not check.passed and check.observed > check.expected:
        return "The data are smoother than the model, as after filtering or interpolation."
    if noisy:
        return "Measurement noise does not explain the spectrum."
    return "The power at some scales is not the model's."


def end_notes(data: Observations) -> list[str]:
    """Point out ends that look like Dirichlet ends."""
    ends, largest = np.abs(data.values[:, [0, -1]]).max(), np.abs(data.values).max()
    if data.domain == "line" and data.x[0] == 0 and ends <= 1e-12 * largest:
        return [
            "u is zero at both ends. If they are held at zero, give the domain dirichlet with "
            f"the length {data.x[-1]:.10g}."
        ]
    return []
