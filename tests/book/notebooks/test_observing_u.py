"""The verdicts of the part "Observing u" turn when they should, and only then."""

import pytest

from she import Stencil
from she.notebook.catalogue import find
from she.simulation.sampler import Simulator
from tests.book.notebooks.in_process import execute

# Large enough to refute an error of a tenth, and quick.
SMALL = {
    "bounded_domain": {"paths": 200, "n_exact": 5000},
    "paper_figures": {"paths": 200, "times": 2, "points": 100, "terms": 2000, "n_exact": 10000},
}


def refuted(name, overrides):
    """The claims whose verdict is the opposite of the chapter's."""
    claims = execute(find(name), overrides).records.claims.values()
    return {c["key"] for c in claims if {c["expected"], c["verdict"]} == {"agrees", "disagrees"}}


def wrong_mu(monkeypatch):
    mu_at = Stencil.mu_at
    monkeypatch.setattr(Stencil, "mu_at", lambda self, n: 1.1 * mu_at(self, n))


def wrong_variance(monkeypatch):
    monkeypatch.setattr(Stencil, "variance_at", lambda self, n: 2.0)


def wrong_scale(monkeypatch):
    apply = Simulator.apply
    monkeypatch.setattr(Simulator, "apply", lambda self, z, out: apply(self, 1.05 * z, out))


@pytest.mark.parametrize(
    ("name", "fault", "claim"),
    [
        ("bounded_domain", wrong_mu, "consistent_dirichlet_forward"),
        ("bounded_domain", wrong_variance, "exact_dirichlet_forward"),
        ("bounded_domain", wrong_scale, "consistent_dirichlet_derivative"),
        ("paper_figures", wrong_mu, "consistent_forward"),
        ("paper_figures", wrong_variance, "nine_eighths"),
        ("paper_figures", wrong_scale, "sampler"),
    ],
)
def test_a_fault_in_the_package_is_refuted(monkeypatch, name, fault, claim):
    fault(monkeypatch)
    assert claim in refuted(name, SMALL[name])


@pytest.mark.parametrize("name", SMALL)
def test_without_a_fault_nothing_is_refuted(name):
    assert not refuted(name, SMALL[name])


def test_a_series_that_is_too_short_is_refuted():
    assert refuted("paper_figures", SMALL["paper_figures"] | {"terms": 500}) == {"series"}


@pytest.mark.parametrize("name", ["finite_difference_bias", "finite_difference_clt", *SMALL])
@pytest.mark.parametrize(("theta", "t"), [(1e-3, 1e-4), (0.02, 0.3), (100, 100)])
def test_many_paths_do_not_mistake_a_finite_n_effect_for_an_error(name, theta, t):
    overrides = {"theta": theta, "sigma": -3, "t": t, "n": 100, "paths": 1000}
    # The quick run's short series is really not enough here, so that claim may be refuted.
    assert refuted(name, find(name).quick | overrides) <= {"series"}
