"""The window on which to time the spread of heat.

A few dozen blocks across all the points use every value, which is best against noise. Where heat
spreads over less than a block, finer blocks on a part of the window do better.
"""

import numpy as np

from she.checks import Array
from she.estimation.joint.block_sums import MOST_BLOCKS, Blocks
from she.estimation.joint.theta_posterior import Posterior, posteriors

_PATHS_AT_ONCE = 2048


def time_the_heat(
    paths: Array, t: Array, x: Array, domain: str, length: float, shared_noise: bool
) -> list[Posterior]:
    """The posterior of θ for each of `paths`, (paths, times, points), on its best window."""
    # A Dirichlet end is zero whatever θ is, and often free of the noise that the rest has.
    ends = domain == "dirichlet"
    start, stop = int(ends and x[0] == 0), x.size - int(ends and x[-1] == length)
    best: dict[int, Posterior] = {}
    trusted: set[int] = set()  # the blocks' covariance is only rough where they are far too wide
    pending = list(range(len(paths)))
    while pending:
        blocks = Blocks(t, x[start:stop], domain, length, shared_noise)
        unresolved = []
        for first in range(0, len(pending), _PATHS_AT_ONCE):
            members = pending[first : first + _PATHS_AT_ONCE]
            found = posteriors(blocks, paths[members, :, start:stop])
            for path, posterior in zip(members, found, strict=True):
                if path not in trusted or _better(posterior, best[path]):
                    best[path] = posterior
                spread = np.sqrt(np.exp(posterior.log_theta - 2 * posterior.error) * t)
                if spread[-1] > blocks.width / 2:
                    trusted.add(path)
                if spread[0] < blocks.width or blocks.shape[1] < MOST_BLOCKS / 2:
                    unresolved.append(path)
        if stop - start <= MOST_BLOCKS:
            break
        offset, size = _densest_part(x[start:stop])
        start, stop, pending = start + offset, start + offset + size, unresolved
    return [best[path] for path in range(len(paths))]


def _better(finer: Posterior, coarser: Posterior) -> bool:
    if coarser.edge or finer.edge:
        return coarser.edge < 0 or not finer.edge
    return finer.error < coarser.error / 2


def _densest_part(x: Array) -> tuple[int, int]:
    """The first index and the size of the shortest run that holds a third of the points."""
    size = max(x.size // 3, MOST_BLOCKS)
    spans = x[size - 1 :] - x[: x.size - size + 1]
    shortest = np.flatnonzero(spans <= spans.min() * 1.001)
    return int(shortest[shortest.size // 2]), size
