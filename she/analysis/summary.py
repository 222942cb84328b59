"""An analysis as JSON and as lines of text."""

import math
from typing import Any

import numpy as np
from scipy import special

from she.analysis.procedure import Analysis

_SYMBOLS = {"theta": "θ", "sigma": "|σ|", "ratio": "|σ|/θ"}
_READINGS = {
    "point": [],
    "average": ["means over cells"],
    "solver": ["a three-point solver's grid"],
}


def as_json(analysis: Analysis, level: float = 0.95) -> dict[str, Any]:
    """Plain numbers, strings and lists, with one top-level key for each estimate."""
    table, data, check = analysis.table, analysis.data, analysis.check
    estimates = {
        name: {
            "value": float(fit.value),
            "standard_error": float(fit.standard_error),
            "confidence_interval": [_finite(end) for end in fit.confidence_interval(level)],
            "level": level,
            "exact": bool(fit.exact),
            "method": fit.method,
            "n": int(fit.n),
        }
        for name, fit in analysis.fits.items()
    }
    return estimates | {
        "given": analysis.given,
        "noise": analysis.noise,
        "loss": analysis.loss and _loss(*analysis.loss, level),
        "check": {
            "passed": analysis.trusted,
            "message": analysis.conclusion,
            "correlation": check.observed,
            "expected_correlation": check.expected,
            "passed_without_noise": bool(check.passed),
            "failed": list(analysis.failed),
        },
        "data": {
            "title": table.title,
            "points": table.x.size,
            "interval": [float(table.x[0]), float(table.x[-1])],
            "times": None if table.t is None else table.t.tolist(),
            "derivative": table.derivative,
            "reading": analysis.reading,
            "domain": data.domain,
            "length": None if data.domain == "line" else data.length,
        },
        "notes": list(analysis.notes),
    }


def as_lines(analysis: Analysis, level: float = 0.95) -> list[tuple[str, str]]:
    """The report that `she estimate` prints, as pairs of a label and plain text."""
    table, data = analysis.table, analysis.data
    lines = [("title", table.title)] if table.title else []
    if table.t is None:
        times = "one time, not given"
    elif table.t.size == 1:
        times = f"t = {table.t[0]:g}"
    else:
        times = f"{table.t.size:,} times from {table.t[0]:g} to {table.t[-1]:g}"
    points = f"{table.x.size:,} points from {table.x[0]:g} to {table.x[-1]:g}"
    lines.append(("data", f"{'u_x' if table.derivative else 'u'} at {points}; {times}"))
    where = f"{data.domain.capitalize()} ends at 0 and {data.length:g}"
    known = [f"{name} = {value:g}" for name, value in analysis.given.items()]
    known = known or ["neither theta nor sigma known"]
    assumed = [known[0], "the line" if data.domain == "line" else where]
    lines.append(("assumed", "; ".join(assumed + _READINGS[analysis.reading])))

    for name, fit in analysis.fits.items():
        value, error = float(fit.value), float(fit.standard_error)
        # Two digits of the standard error decide how many of the estimate are shown.
        digits = min(15, max(3, 2 + math.ceil(math.log10(value / max(error, 1e-15 * value)))))
        low, high = (f"{end:#.{digits}g}".rstrip(".") for end in fit.confidence_interval(level))
        kind = "exact" if fit.exact else "approximate"
        lines.append(
            (
                name,
                f"{_SYMBOLS[name]} = {f'{value:#.{digits}g}'.rstrip('.')}, standard error "
                f"{error:.2g}; {100 * level:g}% interval {low} to {high} ({kind}; {fit.method})",
            )
        )
    if analysis.loss and table.t is not None:
        rate, error = analysis.loss
        # A loss that is tiny against 1/t is the rounding of clean data, whatever its error.
        if rate > max(2 * error, 1e-3 / np.ptp(table.t)):
            text = f"λ = {rate:.3g} in the term −λu, standard error {error:.2g}"
        elif rate < -max(3 * error, 1e-3 / np.ptp(table.t)):
            text = f"a gain: λ = {rate:.3g} in the term −λu, standard error {error:.2g}"
        else:
            text = f"none seen (λ = {rate:.1g}, standard error {error:.1g})"
        lines.append(("heat loss", text))
    if analysis.noise is not None:
        lines.append(("noise", f"standard deviation {analysis.noise:.2g} in each value"))
    lines.append(("model check", analysis.conclusion))
    return lines + [("note", note) for note in analysis.notes]


def printable(text: str) -> str:
    """A user's text with its control characters spelled out, so that a terminal shows them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _loss(rate: float, error: float, level: float) -> dict[str, Any]:
    reach = float(special.ndtri((1 + level) / 2)) * error
    return {
        "value": float(rate),
        "standard_error": float(error),
        "confidence_interval": [float(rate - reach), float(rate + reach)],
        "level": level,
    }


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
