"""The steps of an analysis, in the order in which they are taken."""

import math
from dataclasses import replace

import numpy as np

from she.analysis import departures, inspection
from she.analysis.spectrum import Spectrum, compare_spectrum
from she.analysis.timing import Timing, time_the_rod
from she.estimation.api import estimate_sigma, estimate_theta
from she.estimation.diagnostics import check_increments, check_model
from she.estimation.fit import Fit, log_normal_fit
from she.estimation.noisy import FEWEST_POINTS, drowned
from she.estimation.observations import Observations
from she.estimation.other_readings import solve
from she.estimation.rod import profile as profiles
from she.estimation.rod.roughness import Roughness, fit_roughness
from she.estimation.whitening import require_bends

# One departure often sets off several checks. The report explains the first of these that failed.
_PRIORITY = (
    "bad readings", "theta", "average", "solver", "spectrum", "along", "times", "slope",
    "long waves", "correlation",
)  # fmt: skip


class Steps:
    """Analyse one path at ascending times. The results are left in the attributes."""

    def __init__(
        self,
        data: Observations,
        given: dict[str, float],
        method: str,
        reading: str,
        derivative: bool,
    ) -> None:
        self.given, self.reading, self.derivative = given, reading, derivative
        self.automatic = method == "auto" and not derivative
        self.notes: list[str] = []
        self.failures: dict[str, str] = {}
        self.noise: float | None = None
        self.spectrum: Spectrum | None = None
        self.stretches: departures.Stretches | None = None
        self.timing = Timing()
        if reading != "point":
            inspection.require_cells(data, reading, derivative)
        if not derivative:
            require_bends(data.values[-1:], data.x)
            data = self._without_bad_readings(data)
            if given or self.automatic:
                self.timing = time_the_rod(data, reading)
        self.data = data
        self.method = inspection.plain_method(data, derivative) if method == "auto" else method
        self.timed = bool(given) or self.timing.theta is not None
        self.used = inspection.latest_times(data, self.method, self.timed)
        self._note_the_timing()
        if derivative or data.x.size < FEWEST_POINTS:
            self._estimate_plainly()
            self._check_correlation(self._theta())
            if not self.check.passed:
                self.failures["correlation"] = self.check.message
        else:
            self._study_the_roughness()
        if not derivative:
            self.notes += inspection.end_notes(data)
        self.failures = {name: self.failures[name] for name in _PRIORITY if name in self.failures}

    def conclusion(self) -> str:
        """The outcome of the checks in words."""
        if self.failures:
            first = next(iter(self.failures))
            texts = [text for name, text in self.failures.items() if name in (first, "along")]
            return " ".join(["Failed.", *texts])
        if self.spectrum is None:
            return f"Passed. {self.check.message}"
        found = ["the right power at each scale"]
        found += ["equal roughness along the rod"] * (self.stretches is not None)
        found += ["times that fit one θ"] * (self.timing.theta is not None)
        listed = " and ".join(filter(None, [", ".join(found[:-1]), found[-1]]))
        allowing = "" if self.noise is None else " once noise is allowed for"
        return f"Passed{allowing}. The data show {listed}."

    def _without_bad_readings(self, data: Observations) -> Observations:
        mended, named, too_many = inspection.without_bad_readings(data)
        if named and self.automatic and not too_many:
            self.notes.append(f"{named} So that place was left out, at all times.")
            return mended
        if named:
            self.failures["bad readings"] = f"{named} Mend or remove what is wrong there."
        return data

    def _note_the_timing(self) -> None:
        timing = self.timing
        # Two times test the start, the clock and the loss too, which a given parameter spares us.
        three = self.data.t is not None and np.unique(self.data.t).size > 2
        if timing.misfit and (three or not self.given):
            self.failures["times"] = (
                "The times do not fit one path of the model. Check the domain, its length and the "
                "times; a source that changes, or a θ that varies, would do this too."
            )
        if not self.given or timing.misfit:
            self.notes += timing.notes
        if not self.timed:
            self.notes.append("The ratio |σ|/θ is estimated. Give θ or σ to obtain the other.")

    def _estimate_plainly(self) -> None:
        """By the estimator that was asked for, or else the paper's."""
        data, sigma = self.used, self.given.get("sigma")
        estimate = estimate_sigma if sigma is None else estimate_theta
        fit = estimate(
            data.values,
            data.x,
            self.given.get("theta", 1.0) if sigma is None else sigma,
            self.method,
            data.t,
            data.domain,
            length=data.length,
            check=False,
            reading=self.reading,
        )
        self.fits = {fit.parameter if self.given else "ratio": fit}
        self.noise = None if fit.noise is None else float(fit.noise)
        if self.automatic and self.method == "efficient":
            self.notes.append("The grid is uneven or has gaps, so the method 'efficient' was used.")
        self.notes += inspection.time_notes(self.data, len(data.values), False)
        if data.t is None:
            self.notes.append(
                "The fit does not use t, so its interval assumes a grid much finer than √(θt)."
            )

    def _theta(self) -> float | None:
        fit = self.fits.get("theta")
        return float(fit.value) if fit else self.given.get("theta")

    def _check_correlation(self, theta: float | None) -> None:
        if self.derivative:
            self.check = check_increments(np.diff(self.used.values), None, self.used, theta)
        else:
            self.check = check_model(self.used, theta, self.reading)

    def _study_the_roughness(self) -> None:
        """Fit the spectrum, report it or a plain estimator that agrees with it, and check it."""
        profile = profiles.prepare(self.data, self.timed)
        theta = self.given.get("theta", self.timing.theta)
        if theta is None and "sigma" in self.given:
            untimed = replace(profile.hypothesis(self.reading, None, 0), noisy=True)
            theta = abs(self.given["sigma"]) / fit_roughness(profile.waves, untimed).ratio
        rate, error = self.timing.loss or (0.0, 0.0)
        loss = rate if rate > 2 * error else 0.0

        self._check_correlation(theta)
        reason = inspection.coarse_rounding(self.used)
        hypothesis = profile.hypothesis(self.reading, theta, loss)
        fit = profiles.fit_profile(profile, hypothesis, bool(reason) or self.method == "noisy")
        if fit.informative < 3 and not self.failures:
            raise drowned()
        fits, fit = self._spectral_fits(profile, fit, theta, loss)
        theta = float(fits["theta"].value) if "theta" in fits else theta

        noisy, efficient = fit.hypothesis.noisy, self.method == "efficient"
        biased = not noisy and profiles.long_waves_matter(profile, fit, theta, efficient)
        gaps = self.reading != "point" and not inspection.is_even(self.data)
        plain = not (noisy or biased or gaps or len(fits) == 2 or profile.earlier == 0)
        if plain or not self.automatic:
            self._estimate_plainly()
            ((name, named),) = self.fits.items()
            apart = abs(math.log(named.value / fits[name].value)) / fit.error
            if efficient:  # it allows for free ends exactly, where the waves only approximate them
                biased &= apart > 2 * profiles.TOLERABLE_BIAS
            if self.method == "noisy":
                biased = apart > 2
            elif noisy or not self.check.passed:
                self.failures["correlation"] = inspection.correlation_failure(self.check)
            if biased:
                self.failures["long waves"] = (
                    "The longest waves are not the model's, as after a warm start or with a mean "
                    f"source, and they bias the method '{self.method}'. Leave --method out."
                )
        else:
            self.fits, self.noise = fits, fit.noise if noisy else None
            self._note_the_spectral_fit(profile, reason, biased)
        self._check_the_rod(profile, fit, fits)

    def _spectral_fits(
        self, profile: profiles.Profile, fit: Roughness, theta: float | None, loss: float
    ) -> tuple[dict[str, Fit], Roughness]:
        """The estimates from the spectrum, and its fit at the θ that is among them."""

        def ratio(at: float) -> tuple[float, float]:
            moved = profiles.refit(profile, fit, at, loss)
            return moved.ratio, moved.error

        method = "noisy" if fit.hypothesis.noisy else "spectral"
        if theta is None:
            found = {"ratio": (fit.ratio, fit.error)}
        elif "theta" in self.given:
            found = {"sigma": (theta * fit.ratio, fit.error)}
        elif "sigma" in self.given:
            found = {"theta": solve(ratio, "theta", abs(self.given["sigma"]), theta)}
            fit = profiles.refit(profile, fit, found["theta"][0], loss)
        else:
            method, spread = "joint", self.timing.error
            passed_on = spread + math.log(ratio(theta * math.exp(spread))[0] / fit.ratio)
            sigma = theta * fit.ratio, math.hypot(fit.error, passed_on)
            found = {"theta": (theta, spread), "sigma": sigma}
        fits = {}
        for name, (value, error) in found.items():
            parameter = "theta" if name == "theta" else "sigma"
            one = log_normal_fit(parameter, method, np.array(value), error, self.data.x.size - 2)
            fits[name] = replace(one, noise=np.array(fit.noise))
        return fits, fit

    def _note_the_spectral_fit(
        self, profile: profiles.Profile, reason: str | None, biased: bool
    ) -> None:
        joint = len(self.fits) == 2
        if self.noise is not None and not joint:
            cause = reason or "The values hold noise or rounding."
            self.notes.append(f"{cause} So the method 'noisy' was used, which fits the noise too.")
        elif biased and not joint:
            self.notes.append(
                "The longest waves would bias the paper's estimator, as a warm start, a mean "
                "source or a coarse grid does. So the estimate comes from the shorter ones."
            )
        if not joint:
            count = 1 if profile.times is None else profile.times.size
            self.notes += inspection.time_notes(self.data, count, profile.earlier is not None)

    def _check_the_rod(
        self, profile: profiles.Profile, fit: Roughness, fits: dict[str, Fit]
    ) -> None:
        self.spectrum = compare_spectrum(fit)
        self.stretches = departures.along_the_rod(profile, fit)
        found = {"along": departures.uneven_roughness(self.stretches)}
        for name in self.given:
            theta, error = self.given[name], 0.0
            if name == "sigma":
                theta = float(fits["theta"].value)
                error = float(fits["theta"].standard_error) / theta
            found["theta"] = departures.contradicted_theta(self.timing, theta, error, fit, name)
            if found["theta"]:
                self.notes += self.timing.notes
        if self.reading == "point" and inspection.is_on_cells(self.data):
            found["average"] = self._suspect_averages(profile, fit)
            found["solver"] = self._suspect_a_solver(profile, fit)
        cause = inspection.spectrum_failure(self.check, fit.hypothesis.noisy)
        if slope := departures.coloured_source(profile, fit):
            cause = found["slope"] = f"{cause} {slope}"
        if not self.spectrum.fits:
            found["spectrum"] = cause
        self.failures |= {name: text for name, text in found.items() if text}

    def _suspect_averages(self, profile: profiles.Profile, fit: Roughness) -> str | None:
        """A failure if the values are clearly means over pixels; a note if they may be."""
        factor, clear = departures.averages_fit(profile, fit) or (1.0, False)
        advice = "If that is how they were read, use --reading average."
        if clear:
            return f"The data are smoother than point values, and fit means over pixels. {advice}"
        if abs(math.log(factor)) > fit.error:
            self.notes.append(
                f"The values fit means over pixels a little better than point values. {advice}"
            )
        return None

    def _suspect_a_solver(self, profile: profiles.Profile, fit: Roughness) -> str | None:
        """A note if a solver's grid fits as well as noise; a failure if the times show no noise."""
        if not fit.hypothesis.noisy:
            return None
        free = fit_roughness(profile.waves, replace(fit.hypothesis, known_noise=None), fit.point)
        if (factor := departures.solver_fits(profile, free)) is None:
            return None
        advice = f"use --reading solver: |σ|/θ then changes by a factor of {factor:.2f}."
        if profile.sensor > fit.noise**2 / 9:
            self.notes.append(
                "The output of a three-point solver on its own grid fits as well as noise does. "
                f"If that is what this is, {advice}"
            )
            return None
        return (
            "What looks like noise is the same at every time. The output of a three-point solver "
            f"looks like this. If that is what it is, {advice}"
        )
