"""Profiles as sums of nearly independent waves, kept as sums of products in narrow bands."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from she.checks import Array
from she.estimation.noisy import frequency_bands
from she.theory.readings import spectrum

# On an even grid, waves share a band if their wave numbers agree to this share.
_BAND_WIDTH = 0.03


@dataclass(frozen=True, eq=False)
class Waves:
    """Bands of waves, the longest first.

    Attributes:
        count: The number of waves in each band.
        k: Their wave number.
        step: The grid step that they see.
        scale: The variance of one coefficient in the steady state, over that on an even grid.
        products: For each band, the sums of products of the coefficients of the profiles, then
            of x² and x³ and, on an even grid, of the errors in the two end values.
    """

    count: Array
    k: Array
    step: Array
    scale: Array
    products: Array


def is_even(x: Array) -> bool:
    """Whether the steps agree to a millionth."""
    gaps = np.diff(x)
    return bool(np.ptp(gaps) <= 1e-6 * gaps.mean() + 8 * np.spacing(np.abs(x).max()))


def decompose(profiles: Array, x: Array) -> Waves:
    """The waves of `profiles`, of shape (rows, points). Straight lines are ignored."""
    position = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    rows = np.vstack([profiles, position**2, position**3])
    rows -= (rows[:, :1] * (1 - position) + rows[:, -1:] * (1 + position)) / 2
    return _sines(rows, x, position) if is_even(x) else _spline_modes(rows, x)


def _sines(rows: Array, x: Array, position: Array) -> Waves:
    """The sine transform makes the coefficients independent, with or without white noise."""
    size, length = x.size - 2, x[-1] - x[0]
    # Subtracting the line through the ends has spread their errors along the profile.
    rows = np.vstack([rows, np.ones(x.size), position])
    coefficients = fft.dst(rows[:, 1:-1], type=1, norm="ortho")
    edges = np.unique(np.exp(np.arange(0, np.log(size + 1), _BAND_WIDTH)).astype(int))
    edges = np.append(edges[edges <= size], size + 1)
    sums = [np.add.reduceat(row * coefficients, edges[:-1] - 1, axis=1) for row in coefficients]
    k = (edges[:-1] + edges[1:] - 1) / 2 * np.pi / length
    step = np.full(k.size, length / (size + 1))
    return Waves(np.diff(edges) * 1.0, k, step, np.ones(k.size), np.array(sums).T)


def _spline_modes(rows: Array, x: Array) -> Waves:
    """The bands of the noisy estimator. They hold squares, and 2ab = (a + b)² − a² − b²."""
    sizes = np.abs(rows).max(axis=1)
    sizes[sizes == 0] = 1
    first, second = np.triu_indices(len(rows))
    bands = frequency_bands.split(
        rows[first] / sizes[first, None] + rows[second] / sizes[second, None], x
    )
    sums = np.empty((bands.count.size, len(rows), len(rows)))
    sums[:, first, second] = sums[:, second, first] = (bands.power * bands.count).T
    squares = np.diagonal(sums, axis1=1, axis2=2) / 4
    products = (sums - squares[:, None] - squares[:, :, None]) / 2 * np.outer(sizes, sizes)
    order = np.argsort(bands.frequency)
    scale = bands.steady / spectrum("point", bands.frequency, bands.step, np.array([np.inf]))
    return Waves(*(v[order] for v in (bands.count, bands.frequency, bands.step, scale, products)))
