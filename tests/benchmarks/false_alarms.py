"""How often `analyse` flags the model's own data, and how often its intervals hold the truth."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from she.analysis import analyse
from she.threads import cores
from tests.analysis.rods import SIGMA, THETA, rod

TABLES = 500
TRUTH = {"theta": THETA, "sigma": SIGMA, "ratio": SIGMA / THETA}
# The options of each rod, and the parameters that the analysis is given.
SETTINGS = {
    "501 points": ({"points": 501}, ()),
    "501 points, θ given": ({"points": 501}, ("theta",)),
    "501 points, σ given": ({"points": 501}, ("sigma",)),
    "501 points, η = 0.03": ({"points": 501, "noise": 0.03}, ()),
    "61 points": ({"points": 61}, ()),
    "2,001 points, η = 0.001": ({"points": 2001, "noise": 0.001}, ()),
    "The line, length 10, η = 0.01": ({"domain": "line", "length": 10, "noise": 0.01}, ()),
    "Neumann, length 2, η = 0.003": ({"domain": "neumann", "length": 2, "noise": 0.003}, ()),
    "The line at t = 0.01, θ given": ({"domain": "line", "t": (0.01,)}, ("theta",)),
    "Two times, η = 0.003": ({"t": (0.1, 0.4), "noise": 0.003}, ()),
}


def outcome(job):
    """Whether one table is flagged, and for each estimate whether its interval covers."""
    row, seed = job
    options, given = list(SETTINGS.values())[row]
    found = analyse(
        rod(np.random.default_rng([row, seed]), **options),
        domain=options.get("domain", "dirichlet"),
        length=options.get("length", np.pi),
        **{name: TRUTH[name] for name in given},
    )
    ends = {name: fit.confidence_interval(0.95) for name, fit in found.fits.items()}
    return not found.trusted, {name: a <= TRUTH[name] <= b for name, (a, b) in ends.items()}


def main():
    print("| Setting | Flagged | θ covered | σ covered |\n|---|---|---|---|")
    with ProcessPoolExecutor(cores()) as pool:
        for row, name in enumerate(SETTINGS):
            jobs = [(row, seed) for seed in range(TABLES)]
            flagged, covered = zip(*pool.map(outcome, jobs, chunksize=10), strict=True)
            columns = [[one[key] for one in covered if key in one] for key in ("theta", "sigma")]
            shares = [f"{np.mean(hits):.1%}" if hits else "–" for hits in [flagged, *columns]]
            print(f"| {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
