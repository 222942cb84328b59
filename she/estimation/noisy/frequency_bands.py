"""Split data on any grid into frequency bands of nearly independent contrasts.

A contrast z = Σ v_i y_i, with Σ v_i² = 1, ignores straight lines. For y = u + noise of variance η²,
its variance is (σ/θ)² S + η², where S depends on v and θt alone. On a block of points, the right
singular vectors of `whiten` are contrasts that are independent in the steady state, with or
without noise (the Demmler–Reinsch basis of smoothing splines). Waves too long for a block are taken
from averages of neighbours in the same way, level by level, so the cost is linear.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse, special

from she.checks import Array
from she.estimation.whitening import whiten

_BLOCK = 256
# Each block of an uneven grid needs its own decomposition, so a long one gets smaller blocks.
_SHORT_BLOCK, _LONG_GRID = 64, 20_000
# A level averages this many neighbours, and leaves its lowest 1/_GROUP² of modes to the next.
_GROUP = 4
# Contrasts share a band if their logarithms of S, and of the frequency, agree to this much.
_BAND_WIDTH = 0.3
_ALIASES = 8
# A gap is wide if it is this many times the mean step.
_WIDE_GAP = 6


@dataclass(frozen=True)
class Bands:
    """For each band: its number of contrasts, and their mean z² (by path), steady-state S,
    angular frequency k and grid step h."""

    count: Array
    power: Array
    steady: Array
    frequency: Array
    step: Array

    def signal(self, taus: Array) -> Array:
        """S for the mean of u over the times at which θt takes the values `taus`.

        The steady state's spectrum 1/k⁴ is scaled by (1 − e^(−θtk²))², at k and at its aliases.
        This is exact on an even grid without ends. The ends of a block disturb its longest waves.
        """
        phase = self.frequency * self.step / (2 * np.pi)
        shifted = phase + np.arange(-_ALIASES, _ALIASES + 1)[:, None]
        rates = (2 * np.pi * shifted / self.step) ** 2
        growth = np.mean([-np.expm1(-tau * rates) for tau in taus], axis=0) ** 2
        far = special.zeta(4, _ALIASES + 1 + phase) + special.zeta(4, _ALIASES + 1 - phase)
        # The far aliases count in full unless θt is so small that the samples are white noise.
        far_share = np.minimum(1, 3 * (taus.mean() * rates[-1]) ** 1.5)
        seen = (growth / shifted**4).sum(axis=0) + far * far_share
        return self.steady * seen / ((1 / shifted**4).sum(axis=0) + far)


def split(values: Array, x: Array) -> Bands:
    """The bands of `values`, of shape (paths, P)."""
    sums: dict[tuple[int, int], Array] = {}
    units = ((x[-1] - x[0]) / x.size) ** np.array([[3], [-1]])
    for squares, traits in _contrasts(values, x - x[0]):
        # Rows: the count, the three traits, then z² for each path.
        table = np.vstack([np.ones(traits.shape[1]), traits, squares])
        labels = np.floor(np.log(traits[:2] / units) / _BAND_WIDTH).astype(int)
        starts = np.flatnonzero(np.r_[True, np.diff(labels).any(axis=0)])
        for label, total in zip(labels.T[starts], np.add.reduceat(table.T, starts), strict=True):
            key = (label[0], label[1])
            sums[key] = sums.get(key, 0) + total
    totals = np.stack(list(sums.values()), axis=1)
    count, means = totals[0], totals[1:] / totals[0]
    steady, frequency, step = means[:3]
    return Bands(count, means[3:], steady, np.minimum(frequency, np.pi / step), step)


def _contrasts(values: Array, x: Array) -> Iterator[tuple[Array, Array]]:
    """Yield z² (paths, modes) and the rows S, k, h (3, modes) for each block of each level."""
    even = np.ptp(np.diff(x)) <= 1e-6 * x[-1] / x.size
    block = _BLOCK if even or x.size <= _LONG_GRID else _SHORT_BLOCK
    grids, unused = [x], None
    for level in itertools.count():
        x, averaged = grids[-1], _GROUP**level
        # An average is described by its points two levels down, which is as good as all of them.
        fine, parts = grids[max(0, level - 2)], _GROUP ** min(level, 2)
        blocks = -(-x.size // block)
        known: dict[int, tuple[Array, Array]] = {}
        passed_on = []
        for start, stop in itertools.pairwise(i * x.size // blocks for i in range(blocks + 1)):
            size = stop - start
            if not even or size not in known:
                modes = _modes(x[start:stop])
                # Mode j has about j + 1/2 half waves in the block, for j = 1..size − 2.
                share = (np.arange(1, size - 1) + 0.5) / size
                long = (share <= 1 / _GROUP**2) & (blocks > 1)
                if unused is None:
                    new = share <= (1 / _GROUP if level else 1)
                else:
                    new = np.vecdot(modes, modes @ unused[start:stop, start:stop].toarray()) > 0.5
                passed_on.append(np.vstack([_lines(x[start:stop]), modes[long]]))
                vectors = modes[new & ~long]
                traits = _traits(vectors, fine[start * parts : stop * parts], averaged)
                # A contrast that bridges a wide gap is no wave, and its S at finite t is unknown.
                frequency, step = traits[1:]
                waves = (frequency * step < 0.5) | (step < _WIDE_GAP * fine[-1] / fine.size)
                known[size] = vectors[waves] * np.sqrt(averaged), traits[:, waves]
            vectors, traits = known[size]
            if len(vectors):
                yield ((values[:, start:stop] - values[:, start, None]) @ vectors.T) ** 2, traits
        if blocks == 1:
            return
        values, unused = _average(values), None if even else _projector(passed_on)
        grids.append(_average(x))


def _projector(blocks: list[Array]) -> sparse.csr_array:
    """The projector on the vectors that a level passes on, as a form on the next level's averages.

    On an uneven grid it tells which of that level's modes have not been counted already.
    """
    vectors = sparse.block_diag([sparse.coo_array(block) for block in blocks], format="csc")
    groups = vectors.shape[1] // _GROUP
    sums = sum(vectors[:, i : groups * _GROUP : _GROUP] for i in range(_GROUP))
    return sparse.csr_array(sparse.csr_array(sums).T @ sums / _GROUP)


def _lines(x: Array) -> Array:
    """An orthonormal basis of the straight lines, as rows."""
    centred = x - x.mean()
    return np.stack([np.full(x.size, x.size**-0.5), centred / linalg.norm(centred)])


def _average(values: Array) -> Array:
    stop = values.shape[-1] // _GROUP * _GROUP
    return np.mean([values[..., i:stop:_GROUP] for i in range(_GROUP)], axis=0)


def _modes(x: Array) -> Array:
    """Orthonormal contrasts as rows, the smoothest first."""
    return linalg.svd(whiten(np.eye(x.size), x), full_matrices=False)[0].T[::-1]


def _traits(vectors: Array, x: Array, averaged: int) -> Array:
    """S, k and h of contrasts of averages, each of `averaged` points that `x` stands for.

    A contrast is ∫ g u'' for a broken line g, so S = ∫ g². The wave g dies out over a length W, so
    it has a spread of frequencies: ∫ g'² / ∫ g² = k² − 2k/W, if ∫ g''² / ∫ g² = k⁴. Its frequency
    is taken halfway between the two that these moments give.
    """
    parts, gaps = x.size // vectors.shape[1], np.diff(x)
    weights = np.repeat(vectors, parts, axis=1) / parts
    slopes = np.cumsum(weights, axis=1)[:, :-1]
    right = np.cumsum(slopes * gaps, axis=1)
    left = right - slopes * gaps
    cells = (left**2 + left * right + right**2) * gaps / 3
    energy = cells.sum(axis=1)
    roughness = slopes**2 @ gaps / energy
    # The cells count in proportion to the part of S that they carry.
    step = cells @ gaps / energy
    sine = np.sqrt(np.minimum(1, 1.5 * roughness * step**2 / (6 + roughness * step**2)))
    reach = 1.5 * energy**2 / (cells**2 @ (1 / gaps))
    lower = 2 * np.arcsin(sine) / step
    upper = 1 / reach + np.hypot(1 / reach, lower)
    return np.stack([energy * averaged, (lower + upper) / 2, step])
