"""The analysis of one table: time the rod, measure its roughness, and check the model."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from she import checks
from she.analysis import inspection
from she.analysis.departures import Stretches
from she.analysis.spectrum import Spectrum
from she.analysis.steps import Steps
from she.estimation.api import METHODS
from she.estimation.diagnostics import ModelCheck
from she.estimation.fit import Fit
from she.estimation.observations import Observations, observe
from she.tables import Table
from she.theory.readings import READINGS
from she.threads import serial_blas

_FEWEST_POINTS = 4


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a table says about the parameters.

    Attributes:
        table: A copy of the data.
        given: The parameter that was taken as known, if any, by name.
        fits: The estimates by name: "sigma", "theta", both, or "ratio" for ``|σ|/θ``.
        check: The check of neighbouring increments against the model without noise.
        noise: The standard deviation of the measurement noise, if it was fitted.
        trusted: Whether the data passed every check of the model behind `fits`.
        conclusion: The outcome of the checks in words.
        notes: Every choice that the reader and the analysis made, one sentence each.
        data: The observations that `check` saw.
        spectrum: Returns the power at each scale and the fitted model's. It is None for u_x,
            and for fewer than 12 points.
        reading: How u was taken to be read.
        loss: The rate λ of the heat loss −λu and its standard error, if the times give them.
        failed: The checks that failed, of "theta", "bad readings", "along", "average",
            "solver", "times", "slope", "spectrum", "long waves" and "correlation".
        stretches: The roughness along the rod, if the data allow it to be measured.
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
    reading: str = "point"
    loss: tuple[float, float] | None = None
    failed: tuple[str, ...] = ()
    stretches: Stretches | None = field(default=None, repr=False)

    @property
    def derivative(self) -> bool:
        """Whether the values were taken to be those of u_x."""
        return any(fit.method == "derivative" for fit in self.fits.values())


def analyse(
    table: Table,
    *,
    theta: float | None = None,
    sigma: float | None = None,
    method: str = "auto",
    t: float | None = None,
    domain: str = "line",
    length: float = math.pi,
    reading: str = "point",
) -> Analysis:
    """Estimate σ given θ, or θ given σ, or else both, or else the ratio ``|σ|/θ``.

    With three or more times, the θ that they give assumes nothing about the source, the start or
    the zero of the clock, and allows for heat loss. It checks a parameter that was given.

    Args:
        table: The data, from `she.tables.read_table`.
        theta: θ, if it is known.
        sigma: σ, if it is known. Give at most one of the two.
        method: A method of `she.estimate_sigma`, or "auto": forward differences on an even grid,
            "efficient" on any other, and a fit of the spectrum where noise, a warm start or a
            mean source would distort those. Only "auto" leaves out bad readings.
        t: The time since the start, for a table that has no times.
        domain: "line", or "dirichlet" or "neumann" on (0, length).
        length: The length of the interval.
        reading: "point", "average" or "solver", as for `she.estimate_sigma`.
    """
    checks.choice("method", method, ("auto", *METHODS))
    checks.choice("reading", reading, READINGS)
    if theta is not None and sigma is not None:
        raise ValueError("give theta or sigma, not both: the other one is what is estimated")
    given = {"theta": checks.positive("theta", theta)} if theta is not None else {}
    given |= {"sigma": checks.real("sigma", sigma)} if sigma is not None else {}
    if given.get("sigma") == 0:
        raise ValueError("sigma must not be 0: without noise the data say nothing about theta")
    if table.derivative and method not in ("auto", "derivative"):
        raise ValueError(f"method must be 'derivative' for a table of u_x, got {method!r}")
    table = copy.deepcopy(table)
    if t is not None:
        if table.t is not None:
            raise ValueError(f"t is for a table without times, and this one has its own; got {t}")
        table = replace(table, t=np.array([checks.positive("t", t)]))

    data = observe(table.values, table.x, table.t, domain, length, _FEWEST_POINTS)
    data = inspection.in_time_order(data)
    notes = list(table.notes)
    if merged := len(table.x) - data.x.size:
        notes.append(f"Left out: {merged:,} of the points, which repeat another to rounding.")
    # On many small matrices, threads spend far longer waiting than working.
    with serial_blas():
        steps = Steps(data, given, method, reading, table.derivative or method == "derivative")
    spectrum = None if steps.spectrum is None else partial(copy.copy, steps.spectrum)
    return Analysis(
        table,
        given,
        steps.fits,
        steps.check,
        steps.noise,
        not steps.failures,
        steps.conclusion(),
        (*notes, *steps.notes),
        steps.used,
        spectrum,
        reading,
        steps.timing.loss,
        tuple(steps.failures),
        steps.stretches,
    )
