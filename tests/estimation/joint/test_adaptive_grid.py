"""The grid finds narrow peaks, and integrates them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from she.estimation.joint.adaptive_grid import explore


@settings(derandomize=True, max_examples=50, deadline=None)
@given(centre=st.floats(-8, 3), log_width=st.floats(-20, 0))
def test_a_narrow_peak_is_found_beside_a_broad_rival(centre, log_width):
    width, freedom = np.exp(log_width), 100

    def log_density(point):
        """Student's density, whose flanks are those of a likelihood with an unknown noise level."""
        peak = -(freedom + 1) / 2 * np.log1p(((point - centre) / width) ** 2 / freedom)
        return max(peak, -200 - 200 * (point - 9) ** 2)

    grid, density = explore(log_density, -15, 12)
    mass = np.gradient(grid) * np.exp(density)
    mean = np.average(grid, weights=mass)
    assert mean == pytest.approx(centre, abs=0.01 * width)
    spread = np.sqrt(np.average((grid - mean) ** 2, weights=mass))
    assert spread == pytest.approx(width * np.sqrt(freedom / (freedom - 2)), rel=0.01)
