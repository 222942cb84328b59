"""Argument checks. Each error names the argument, what was given and what is allowed."""

import math
import numbers
import reprlib
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike, NDArray

from she.machine import free_memory

Array = NDArray[np.float64]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def real(name: str, value: object) -> float:
    """Return a finite real number as a float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a real number, got {reprlib.repr(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite (not NaN or infinite), got {value}")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return a finite number above zero as a float."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number:g}")
    return number


def count(name: str, value: object, minimum: int = 1) -> int:
    """Return a whole number, such as 1000 or 1e3, as an int."""
    number = real(name, value)
    if not number.is_integer() or number < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, got {value}")
    return int(number)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return one of the options."""
    if not isinstance(value, str) or value not in options:
        allowed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {allowed}, got {reprlib.repr(value)}")
    return value


def array(name: str, value: ArrayLike) -> Array:
    """Return finite real numbers as a float64 array, without copying if they are one already."""
    if _has_masked(value):
        raise ValueError(f"{name} has masked values; remove those points first")
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have a regular shape, got rows of unequal length") from None
    if given.dtype.kind == "O" and all(isinstance(v, numbers.Real) for v in given.flat):
        given = given.astype(float)
    if given.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, got values of type {given.dtype}")
    result = given.astype(float, copy=False)
    finite = np.isfinite(result)
    if not finite.all():
        index = np.argwhere(~finite)[0]
        what = "NaN" if np.isnan(result[tuple(index)]) else "an infinite value"
        where = f" at index {index.tolist()}" if result.ndim else ""
        raise ValueError(f"{name} must be finite, got {what}{where}")
    return result


def _has_masked(value: object) -> bool:
    # np.asarray drops the masks of arrays that sit inside a list.
    if isinstance(value, list | tuple):
        return any(_has_masked(item) for item in value if not isinstance(item, float | int))
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.is_masked(value))


def vector(name: str, value: ArrayLike) -> Array:
    """Return a number, or a non-empty sequence of numbers, as a 1-D array."""
    result = np.atleast_1d(array(name, value))
    if result.ndim != 1 or result.size == 0:
        raise ValueError(
            f"{name} must be a number or a non-empty 1-D sequence, got shape {result.shape}"
        )
    return result


def not_negative(name: str, times: Array) -> Array:
    """Return the times, none of which may be negative."""
    if (times < 0).any():
        raise ValueError(f"{name} must not hold a negative time, got {times.min():g}")
    return times


def generator(rng: Seed) -> np.random.Generator:
    """Return the generator for an ``rng`` argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            "rng must be None, a non-negative integer or a numpy.random.Generator, "
            f"got {reprlib.repr(rng)}"
        ) from None


def require_memory(nbytes: float, what: str) -> None:
    """Refuse a job that needs more memory than the machine has free."""
    if nbytes < 2**27:
        return
    free = free_memory()
    if nbytes > free:
        raise ValueError(
            f"{what} would need {nbytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free"
        )
