"""Arrays that would give a wrong number in silence."""

import numpy as np
import pytest

import she

MODEL = she.HeatEquation(0.3, 2.0)


@pytest.mark.parametrize("method", ["efficient", "noisy"])
@pytest.mark.parametrize("offset", [0, 1000])
def test_points_that_differ_by_rounding_count_once(method, offset):
    x = offset + np.linspace(0, 3, 301)
    both = np.union1d(x, np.nextafter(x[::3], np.inf))
    u = MODEL.simulate(0.3, x, rng=0).u[0, 0]
    twins = np.interp(both, x, u) + 1e-15 * ~np.isin(both, x)
    expected = she.estimate_sigma(u, x, 0.3, method).value
    assert she.estimate_sigma(twins, both, 0.3, method).value == pytest.approx(expected)


@pytest.mark.parametrize("t", [np.linspace(0.01, 0.6, 60), np.geomspace(0.01, 2, 20)])
@pytest.mark.parametrize("timed", [False, True])
def test_swapped_axes_are_refused(t, timed):
    x, times = np.linspace(0, 3, t.size), t if timed else None
    for u in MODEL.simulate(t, x, paths=5, rng=0).u:
        assert she.estimate_sigma(u, x, 0.3, "efficient", times, check=False).value > 0.5
        with pytest.raises(ValueError, match="axes look swapped"):
            she.estimate_sigma(u.T, x, 0.3, t=times)
