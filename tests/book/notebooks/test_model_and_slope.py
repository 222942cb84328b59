"""The notebooks of the first two parts keep the promises that their chapters make."""

import numpy as np
import pytest
from scipy.special import gammaln

from she.notebook.catalogue import find
from tests.book.notebooks.in_process import execute


def claims(name, **overrides):
    notebook = find(name)
    return execute(notebook, notebook.quick | overrides).records.claims


@pytest.mark.parametrize("terms", [3000, 3500])  # At 3,500 the neglected oscillation is largest.
def test_a_short_series_confirms_its_loss(terms):
    claim = claims("solution", n=1000, terms=terms)["truncation"]
    assert claim["verdict"] == "agrees"
    assert claim["measured"] == pytest.approx(2000 / (np.pi**2 * terms), rel=0.15)


def test_a_series_shorter_than_the_grid_says_why_it_is_not_tested():
    claim = claims("solution", n=1000, terms=500)["truncation"]
    assert claim["verdict"] == "does not apply"
    assert "K ≥ 2N" in claim["reason"]


def test_the_bias_of_theta_on_a_settled_rod_is_that_of_a_chi_square():
    n = 40
    found = claims("derivative_estimators", domain="dirichlet", theta=3, t=100, m=1, sizes=[n])
    mean = np.sqrt(n / 2) * np.exp(gammaln((n - 1) / 2) - gammaln(n / 2)) / (1 + 3 / (4 * n))
    assert found["second_order_bias"]["measured"] == pytest.approx(n**2 * (mean - 1), rel=1e-4)
    assert found["second_order_bias"]["verdict"] == "agrees"
