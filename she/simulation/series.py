"""The series (3.36), cut off after finitely many terms, as in the paper's experiments."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from she import checks
from she.checks import Array
from she.products import product
from she.theory.equation import Equation

# A lattice with more cells than this for each point takes too much memory to be of use.
_MOST_CELLS = 8


def sum_series(
    model: Equation,
    t: Array,
    x: Array,
    fields: int,
    paths: int,
    terms: int,
    noise: Array | np.random.Generator,
) -> Array:
    """σ Σ_k (1 − e^(−λ_k t)) / λ_k · e_k(x) ξ_k and its derivative, as (field, path, time, point).

    Here λ_k = θ(kπ/L)². The modes e_k are sines from k = 1 for Dirichlet ends, and cosines from
    k = 0 for Neumann ends. ``noise`` holds the ξ_k, or draws them.
    """
    if cells := _lattice(x, model.length):
        total = _by_transform(model, t, x, fields, paths, terms, noise, cells)
    else:
        total = _term_by_term(model, t, x, fields, paths, terms, noise)
    total *= model.sigma * np.sqrt(2 / model.length)
    return total


def _term_by_term(
    model: Equation,
    t: Array,
    x: Array,
    fields: int,
    paths: int,
    terms: int,
    noise: Array | np.random.Generator,
) -> Array:
    """The sum at any points, at a cost of terms × points for each path and time."""
    sine = model.domain == "dirichlet"
    total = np.zeros((fields, paths, t.size, x.size))
    block = int(np.clip(2**22 // max(paths, x.size), 1, 2048))
    for k, growth, xi in _blocks_of_terms(model, t, paths, terms, noise, block):
        frequency = k * np.pi / model.length
        phase = np.outer(frequency, x)
        shapes = [np.sin(phase) if sine else np.cos(phase)]
        if fields == 2:
            shapes.append(frequency[:, None] * (np.cos(phase) if sine else -np.sin(phase)))
        for field, row in np.ndindex(fields, t.size):
            total[field, :, row] += product(xi.T * growth[row], shapes[field])
    return total


def _by_transform(
    model: Equation,
    t: Array,
    x: Array,
    fields: int,
    paths: int,
    terms: int,
    noise: Array | np.random.Generator,
    cells: int,
) -> Array:
    """The sum at points among iL/n, where n = ``cells``.

    There the modes k and k + 2n take the same values. So the coefficients of each such class are
    added up, and one Fourier transform of length 2n sums the series.
    """
    period = 2 * cells
    checks.require_memory(
        8 * paths * (fields * t.size * (period + x.size) + period), f"paths = {paths:,} of a series"
    )
    classes = np.zeros((fields, t.size, period, paths))
    block = int(np.clip(2**16 // paths, 1, period))  # so that no class occurs twice in a block
    for k, growth, xi in _blocks_of_terms(model, t, paths, terms, noise, block):
        factors = [growth, growth * (k * np.pi / model.length)]
        for field, row in np.ndindex(fields, t.size):
            classes[field, row, k % period] += factors[field][row, :, None] * xi

    index = np.rint(x / model.length * cells).astype(int)
    total = np.empty((fields, paths, t.size, x.size))
    for field, row in np.ndindex(fields, t.size):
        # The transform gives Σ cos − i Σ sin. Its real part is for u with Neumann ends and for
        # u_x with Dirichlet ends; the derivative of a cosine is −sin, which cancels the minus.
        sums = fft.rfft(classes[field, row].T)
        if model.domain == "dirichlet":
            total[field, :, row] = sums.real[:, index] if field else -sums.imag[:, index]
        else:
            total[field, :, row] = (sums.imag if field else sums.real)[:, index]
    return total


def _blocks_of_terms(
    model: Equation,
    t: Array,
    paths: int,
    terms: int,
    noise: Array | np.random.Generator,
    block: int,
) -> Iterator[tuple[np.ndarray, Array, Array]]:
    """For ``block`` modes at a time: k, (1 − e^(−λ_k t)) / λ_k as (t, k), and ξ as (k, path)."""
    for start in range(0, terms, block):
        stop = min(start + block, terms)
        k = np.arange(start, stop) + (model.domain == "dirichlet")
        rate = model.theta * (np.maximum(k, 1) * np.pi / model.length) ** 2
        # The constant mode grows like t, and is smaller than the others by a factor √2.
        growth = np.where(k > 0, -np.expm1(-rate * t[:, None]) / rate, t[:, None] / np.sqrt(2))
        if isinstance(noise, np.ndarray):
            yield k, growth, noise[:, start:stop].T
        else:
            yield k, growth, noise.standard_normal((k.size, paths))


def _lattice(x: Array, length: float) -> int | None:
    """An n such that every point is a multiple of L/n to rounding, if there is a small one."""
    step = float(np.ptp(x)) / max(x.size - 1, 1)
    for parts in (1, 2):  # The midpoints of cells lie on a lattice of half their step.
        if not 0 < parts * length <= _MOST_CELLS * x.size * step:
            break
        cells = round(parts * length / step)
        miss = np.abs(np.rint(x / length * cells) * (length / cells) - x).max()
        if miss <= 4 * np.spacing(length):
            return cells
    return None
