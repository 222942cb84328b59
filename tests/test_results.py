"""Every public result is its own: it pickles, and ignores what the caller does afterwards."""

import dataclasses
import pickle

import numpy as np
import pytest

import she
from she.analysis import analyse
from she.tables import Table, read_table

THETA, SIGMA = 0.3, 2.0
MODEL = she.HeatEquation(THETA, SIGMA, "dirichlet")


def estimator(unknown, method, timed):
    estimate, known = {"sigma": (she.estimate_sigma, THETA), "theta": (she.estimate_theta, SIGMA)}[
        unknown
    ]
    return lambda u, t, x: estimate(
        u, x, known, method, t if timed else None, "dirichlet", check=False
    )


def last_value(field):
    return field.u[:, -1, 5]


def study(u, t, x):
    return she.monte_carlo(last_value, MODEL, 1, x, paths=2, grid={"t": [t]}, rng=1).to_dict("list")


MAKERS = {
    **{
        f"{unknown}, {method}, t {'given' if timed else 'unknown'}": estimator(
            unknown, method, timed
        )
        for unknown in ("sigma", "theta")
        for method in ("forward", "central", "derivative", "efficient", "noisy")
        for timed in (False, True)
    },
    "joint": lambda u, t, x: she.estimate_joint(u, t, x, "dirichlet"),
    "field": lambda u, t, x: MODEL.simulate(t, x, rng=1, derivative=True),
    "series": lambda u, t, x: MODEL.series(t, x, noise=u[0]),
    "semilinear field": lambda u, t, x: she.SemilinearEquation(THETA, SIGMA, np.sin).simulate(
        t, x, rng=1
    ),
    "law": lambda u, t, x: she.variation_law(MODEL, t, 8, t, she.Stencil()),
    "covariance": lambda u, t, x: MODEL.covariance(t[0], x, t[1], x),
    "model": lambda u, t, x: she.HeatEquation(t[0, ...], t[1, ...], length=x[-1, ...]),
    "stencil": lambda u, t, x: she.Stencil(t[0, ...], t[1, ...]),
    "study": study,
    "analysis": lambda u, t, x: analyse(Table(t, x, u[0]), sigma=SIGMA, domain="dirichlet"),
}


def data():
    t, x = np.array([0.1, 0.4]), np.linspace(0, np.pi, 25)
    return MODEL.simulate(t, x, 2, rng=5).u, t, x


def contents(result):
    """All that can be read from a result, with what it computes only on request."""
    if isinstance(result, she.VariationLaw):
        return [result.mean(), result.var(), result.ppf(0.3)]
    if dataclasses.is_dataclass(result):
        parts = [getattr(result, field.name) for field in dataclasses.fields(result)]
        if isinstance(result, she.Fit):
            parts.append(result.confidence_interval(0.9))
        return [contents(part) for part in parts if not callable(part)]
    if isinstance(result, dict):
        return {key: contents(value) for key, value in result.items()}
    if isinstance(result, list | tuple):
        return [contents(item) for item in result]
    return result.copy() if isinstance(result, np.ndarray) else result


@pytest.mark.parametrize("name", MAKERS)
def test_a_result_pickles_and_outlives_its_arguments(name):
    arguments = data()
    result = MAKERS[name](*arguments)
    stored = pickle.dumps(result)
    for array in arguments:
        array *= 1000
    np.testing.assert_equal(contents(result), contents(pickle.loads(stored)))


@pytest.mark.parametrize("name", [name for name in MAKERS if name.startswith(("sigma", "theta"))])
def test_an_interval_outlives_changes_to_what_the_fit_gave_out(name):
    fit = MAKERS[name](*data())
    given = fit.confidence_interval()
    expected = np.array(given)
    for array in (fit.value, fit.standard_error, *given):
        array *= 1000
    np.testing.assert_equal(fit.confidence_interval(), expected)


def test_a_table_and_the_errors_pickle(tmp_path):
    (tmp_path / "rod.csv").write_text("x,u\n0,1\n1,3\n2,2\n3,5\n")
    table = read_table(tmp_path / "rod.csv")
    np.testing.assert_equal(contents(pickle.loads(pickle.dumps(table))), contents(table))
    for kind in (she.NotIdentifiable, she.ModelWarning):
        copy = pickle.loads(pickle.dumps(kind("why")))
        assert (type(copy), str(copy)) == (kind, "why")
