"""The analysis of one table: choose a method, estimate, and check the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from she import checks
from she.analysis import inspection
from she.analysis.spectrum import Spectrum, compare_spectrum
from she.estimation.api import METHODS, estimate_sigma, estimate_theta
from she.estimation.diagnostics import ModelCheck, check_increments, check_model
from she.estimation.fit import Fit
from she.estimation.joint.estimator import NotIdentifiable, estimate_joint
from she.estimation.noisy.estimator import FEWEST_POINTS
from she.estimation.observations import Observations, observe
from she.tables import Table

# More times add next to nothing to an estimate from roughness, and cost M² in its exact law.
_MOST_TIMES = 10
_FEWEST_POINTS = 4


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a table says about the parameters.

    Attributes:
        table: The data.
        given: The parameter that was taken as known, if any, by name.
        fits: The estimates by name: "sigma", "theta", both, or "ratio" for ``|σ|/θ``.
        check: The check of the model without measurement noise.
        noise: The standard deviation of the measurement noise, if it was fitted.
        trusted: Whether the data passed the check of the model behind `fits`.
        conclusion: The outcome of the checks in words.
        notes: Every choice that the reader and the analysis made, one sentence each.
        data: The observations that the checks saw.
        spectrum: Computes the latest snapshot's power and the fitted model's; None for u_x.
    """

    table: Table
    given: dict[str, float]
    fits: dict[str, Fit]
    check: ModelCheck
    noise: float | None
    trusted: bool
    conclusion: str
    notes: tuple[str, ...]
    data: Observations
    spectrum: Callable[[], Spectrum] | None


def analyse(
    table: Table,
    *,
    theta: float | None = None,
    sigma: float | None = None,
    method: str = "auto",
    t: float | None = None,
    domain: str = "line",
    length: float = math.pi,
) -> Analysis:
    """Estimate σ given θ, or θ given σ, or else both, or else the ratio ``|σ|/θ``.

    Args:
        table: The data, from `she.tables.read_table`.
        theta: θ, if it is known.
        sigma: σ, if it is known. Give at most one of the two.
        method: A method of `she.estimate_sigma`, or "auto": forward differences on an even grid,
            "efficient" on any other, and "noisy" where rounding or noise would distort those.
        t: The time since the start, for a table that has no times.
        domain: "line", or "dirichlet" or "neumann" on (0, length).
        length: The length of the interval.
    """
    checks.choice("method", method, ("auto", *METHODS))
    if theta is not None and sigma is not None:
        raise ValueError("give theta or sigma, not both: the other one is what is estimated")
    given = {"theta": checks.positive("theta", theta)} if theta is not None else {}
    given |= {"sigma": checks.real("sigma", sigma)} if sigma is not None else {}
    if table.derivative and method not in ("auto", "derivative"):
        raise ValueError(f"method must be 'derivative' for a table of u_x, got {method!r}")
    if t is not None:
        if table.t is not None:
            raise ValueError(f"t is for a table without times, and this one has its own; got {t}")
        table = replace(table, t=np.array([checks.positive("t", t)]))

    notes = list(table.notes)
    everything = observe(table.values, table.x, table.t, domain, length, _FEWEST_POINTS)
    data = _usable_times(everything)
    joint, joint_misfit = None, False
    if not given:
        if method == "auto" and not table.derivative:
            joint, joint_misfit = _both(everything, notes)
        if joint is None:
            notes.append("The ratio |σ|/θ is estimated. Give θ or σ to obtain the other.")
            data = replace(data, values=data.values[-1:], t=None)
    if joint is None:
        notes += inspection.time_notes(everything, data)

    automatic, derivative = method == "auto", table.derivative or method == "derivative"
    if automatic:
        method = inspection.plain_method(data, derivative)
    fits = joint or _one(data, given, method)
    check = _check(data, derivative, _theta(given, fits))

    reason = inspection.sign_of_noise(data, check) if automatic and not derivative else None
    if reason and joint:
        notes.append(f"{reason} The joint estimates allow for that.")
    elif reason and data.x.size >= FEWEST_POINTS:
        fits = _one(data, given, "noisy")
        notes.append(f"{reason} So the method 'noisy' was used, which fits the noise too.")
    elif automatic and method == "efficient" and not joint:
        notes.append("The grid is uneven or has gaps, so the method 'efficient' was used.")
    fitted = next(iter(fits.values())).noise
    noise = None if fitted is None or (joint and not reason) else float(fitted)

    spectrum = None
    if not derivative:
        model = _ratio(given, fits), _theta(given, fits), noise or 0.0
        spectrum = cache(partial(compare_spectrum, data, *model))
        notes += inspection.shape_notes(data)
    with_noise = spectrum() if spectrum and noise is not None else None
    trusted, conclusion = _conclude(check, with_noise, joint_misfit)
    return Analysis(
        table, given, fits, check, noise, trusted, conclusion, tuple(notes), data, spectrum
    )


def _usable_times(data: Observations) -> Observations:
    """The latest few times at which the noise has acted."""
    if data.t is None:
        return data
    kept = np.flatnonzero(data.t > 0)[-_MOST_TIMES:]
    if not kept.size:
        raise ValueError(
            "the only time is t = 0, before the noise has acted. Count t from the start of the "
            "experiment or, if that is unknown, leave the times out"
        )
    return replace(data, values=data.values[kept], t=data.t[kept])


def _both(data: Observations, notes: list[str]) -> tuple[dict[str, Fit] | None, bool]:
    """The joint fits if there are any, and whether the times contradict the model."""
    if data.t is None or np.count_nonzero(data.t) < 2:
        notes.append("One time cannot separate θ from σ.")
        return None, False
    if data.x.size < FEWEST_POINTS:
        notes.append(f"Fewer than {FEWEST_POINTS} points cannot separate θ from σ.")
        return None, False
    try:
        both = estimate_joint(data.values, data.t, data.x, data.domain, length=data.length)
    except ValueError as error:
        cause = str(error).partition("Their ratio can")[0].strip().rstrip(".")
        notes.append(f"No joint estimate: {cause}.")
        return None, not isinstance(error, NotIdentifiable)
    return {"theta": both.theta, "sigma": both.sigma}, False


def _one(data: Observations, given: dict[str, float], method: str) -> dict[str, Fit]:
    estimate: Callable[..., Fit]
    if "sigma" in given:
        name, estimate, known = "theta", estimate_theta, given["sigma"]
    else:
        name, estimate, known = "sigma" if given else "ratio", estimate_sigma, given.get("theta", 1)
    fit = estimate(
        data.values, data.x, known, method, data.t, data.domain, length=data.length, check=False
    )
    return {name: fit}


def _theta(given: dict[str, float], fits: dict[str, Fit]) -> float | None:
    return float(fits["theta"].value) if "theta" in fits else given.get("theta")


def _ratio(given: dict[str, float], fits: dict[str, Fit]) -> float:
    values = given | {name: float(fit.value) for name, fit in fits.items()}
    return values.get("ratio") or abs(values["sigma"]) / values["theta"]


def _check(data: Observations, derivative: bool, theta: float | None) -> ModelCheck:
    if derivative:
        return check_increments(np.diff(data.values), None, data, theta)
    return check_model(data, theta)


def _conclude(check: ModelCheck, noisy: Spectrum | None, joint_misfit: bool) -> tuple[bool, str]:
    """Judge a fit without noise by the correlation check, and one with noise by its spectrum."""
    if joint_misfit:
        return False, f"Failed: the times do not fit one path of the model. {check.message}"
    too_smooth = not check.passed and check.observed > check.expected
    if noisy is None or too_smooth:
        return check.passed, f"{'Passed' if check.passed else 'Failed'}. {check.message}"
    correlation = (
        f"Neighbouring increments have correlation {check.observed:+.2f}, "
        f"against {check.expected:+.2f} without rounding or noise."
    )
    if noisy.fits:
        return True, f"Passed once noise is allowed for. {correlation}"
    return False, (
        f"Failed. {correlation} White noise does not explain the spectrum either, "
        "so the estimate is unreliable: the rounding is very coarse, or the model is wrong."
    )
