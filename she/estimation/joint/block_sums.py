"""A table of u reduced to a few block sums, and the covariance of those sums.

The covariance is kept as a square root F, with covariance (σ/θ)² F Fᵀ. Snapshots of one path
are tied to each other to a dozen digits, and forming F Fᵀ would round half of them away.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg, sparse

from she.theory.covariance import NEGLIGIBLE

MOST_BLOCKS = 48
_MOST_GROUPS = 4  # times are pooled into this many groups
_MOST_TIMES = 256
_NODES = chebyshev.chebpts1(32)  # they interpolate every mode used, to rounding, within a block


class Blocks:
    """Weighted sums of u(t_j, x_i) over groups of times and blocks of points.

    The weights in x are quadratic splines with a knot between blocks, which let little of the
    roughness of u through. They are made orthonormal, so white measurement noise stays white.

    Args:
        t: Ascending positive times.
        x: Ascending points.
        domain: "line", "dirichlet" or "neumann".
        length: The length of the interval.
        shared_noise: Whether one noisy row was subtracted from every row.
    """

    def __init__(
        self, t: np.ndarray, x: np.ndarray, domain: str, length: float, shared_noise: bool
    ) -> None:
        self._rows = np.unique(np.linspace(0, t.size - 1, _MOST_TIMES).round().astype(int))
        self.t = t[self._rows]
        self._pool = _pooling(self.t.size, shared_noise)
        self._wave = np.cos if domain == "neumann" else np.sin
        self._mean_spacing = (x[-1] - x[0]) / (x.size - 1)
        self.window = self._mean_spacing * x.size
        self.width = self.window / min(x.size, MOST_BLOCKS)
        # Positions count from the left edge of the first block.
        position = x - x[0] + self._mean_spacing / 2
        left = self._mean_spacing / 2 - x[0]
        self._ends = (-np.inf, np.inf) if domain == "line" else (left, left + length)
        self.partial = self._ends[1] - self._ends[0] > 2 * self.window
        block = (position / self.width).astype(int)
        offset = position / self.width - block
        pieces = np.array([(1 - offset) ** 2, 1 + 2 * offset * (1 - offset), offset**2]) / 2
        index = (block + np.arange(3)[:, None]).ravel(), np.tile(np.arange(x.size), 3)
        self._splines = sparse.csr_array((pieces.ravel(), index))
        norms, directions = linalg.eigh((self._splines @ self._splines.T).toarray())
        kept = norms > 1e-3 * norms.mean()  # gaps leave some splines without points
        #: Maps the sums at one time to as many values as there are splines, from left to right.
        self.locations = directions[:, kept]
        self._normalise = (self.locations / np.sqrt(norms[kept])).T
        self._weights = _node_weights(block, 2 * offset - 1, pieces)
        self.shape = (self._pool.shape[0], int(kept.sum()))
        self._bases: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def reduce(self, values: np.ndarray) -> np.ndarray:
        """The sums of `values`, (paths, times, points), as (paths, groups × blocks)."""
        pooled = (self._pool @ values[:, self._rows]).reshape(-1, values.shape[-1])
        return (self._normalise @ (self._splines @ pooled.T)).T.reshape(len(values), -1)

    def log_theta_range(self) -> tuple[int, int]:
        """Bounds on log θ, outside which heat spreads too little or too far to be timed."""
        longest = (2 * self.window) ** 2 / self.t[0]
        if self._ends[1] - self._ends[0] > 100 * self.window:
            longest = min(longest, (4 * self.window) ** 2 / self.t[-1])
        shortest = (self.width / 8) ** 2 / self.t[-1]
        return int(np.floor(np.log(shortest))), int(np.ceil(np.log(longest)))

    def spectrum(self, log_theta: float) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues (descending) and eigenvectors of the sums' covariance when σ = θ."""
        theta = np.exp(log_theta)
        k, modes, settled = self._basis(int(np.ceil(log_theta)))
        root = np.hstack(
            [
                (self._growth(k, theta)[:, None, :] * modes).reshape(np.prod(self.shape), -1),
                np.kron(self._pool.sum(axis=1, keepdims=True), settled),
                np.kron(self._short_waves(theta), np.eye(self.shape[1])),
            ]
        )
        vectors, singular, _ = np.linalg.svd(_square(root))
        return singular**2, vectors

    def _growth(self, k: np.ndarray, theta: float) -> np.ndarray:
        """(1 − exp(−θk²t))/k² pooled over the times, which is θt at k = 0."""
        spread = theta * self.t[:, None]
        safe = np.where(k > 0, k, 1.0) ** 2
        return self._pool @ np.where(k > 0, -np.expm1(-spread * safe) / safe, spread)

    def _basis(self, ceiling: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For log θ in (ceiling − 1, ceiling]: the wave numbers that still change, the block
        sums of their modes, and a square root of the covariance that the others add."""
        if ceiling not in self._bases:
            # An end that heat has not reached may as well be here.
            pad = np.sqrt(2 * NEGLIGIBLE * np.exp(ceiling) * self.t[-1])
            low, high = max(self._ends[0], -pad), min(self._ends[1], self.window + pad)
            span = high - low
            k = np.arange(self._wave is np.sin, 5 * span / self.width) * np.pi / span
            modes = self._sums_of_waves(k, low) * np.sqrt(np.where(k > 0, 2, 1) / span)
            live = np.exp(ceiling - 1) * self.t[0] * k**2 < NEGLIGIBLE
            self._bases[ceiling] = k[live], modes[:, live], _square(modes[:, ~live] / k[~live] ** 2)
        return self._bases[ceiling]

    def _sums_of_waves(self, k: np.ndarray, origin: float) -> np.ndarray:
        """Block sums of sin or cos k(x − origin), at a cost that does not grow with the points."""
        within = np.exp(0.5j * self.width * np.outer(_NODES, k)).view(float)
        centre = np.exp(1j * k * (self.width / 2 - origin))
        onward = np.exp(1j * k * self.width)
        sums = np.zeros((len(self.locations), k.size))
        for block, weights in enumerate(self._weights):
            waves = (weights @ within).view(complex) * centre
            sums[block : block + 3] += waves.imag if self._wave is np.sin else waves.real
            centre *= onward
        return self._normalise @ sums

    def _short_waves(self, theta: float) -> np.ndarray:
        """A square root of the covariance in time of waves so short that they look white in x.

        The cut at 1.35π/h gives them the power Σ (2πm/h)⁻⁴ that aliasing folds onto a long wave.
        """
        shortest = max(5 * np.pi / self.width, 1.35 * np.pi / self._mean_spacing)
        step = 0.25
        k = shortest * np.exp(step * np.arange(0.5, 48))
        return _square(self._growth(k, theta) * np.sqrt(step * k / np.pi))


def _node_weights(block: np.ndarray, offset: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """Weights (blocks, pieces, nodes) that give Σ piece · f(offset) from a polynomial's values."""
    moments = []
    term, following = np.ones_like(offset), offset
    for _ in _NODES:
        moments.append([np.bincount(block, piece * term) for piece in pieces])
        term, following = following, 2 * offset * following - term
    return np.transpose(moments) @ linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))


def _pooling(times: int, shared_noise: bool) -> np.ndarray:
    """A matrix that sums consecutive rows, and turns their noise into unit white noise."""
    groups = np.array_split(np.eye(times), min(times, _MOST_GROUPS))
    sums = np.array([group.sum(axis=0) for group in groups])
    covariance = sums @ (np.eye(times) + shared_noise) @ sums.T
    return np.linalg.solve(np.linalg.cholesky(covariance), sums)


def _square(root: np.ndarray) -> np.ndarray:
    """A matrix G with G Gᵀ = root rootᵀ and no more columns than rows."""
    if root.shape[1] <= root.shape[0]:
        return root
    return np.transpose(np.linalg.qr(root.T, mode="r"))
