import os
import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import she

MODEL = she.HeatEquation(0.3, 2.0, "dirichlet")
X = np.linspace(0, np.pi, 1001)


def middle(field):
    return field.u[:, 0, field.x.size // 2]


def test_a_grid_gives_a_tidy_table():
    def statistic(field, power):
        return {"moment": middle(field) ** power, "points": np.full(len(field.u), field.x.size)}

    grid = {"theta": [0.3, 2.0], "t": [0.1, 1.0], "n": [10, 40], "power": [2]}
    table = she.monte_carlo(
        statistic, MODEL, 5, lambda n: np.linspace(0, np.pi, n + 1), paths=4000, grid=grid, rng=0
    )
    assert list(table) == [*grid, "path", "moment", "points"]
    assert len(table) == 8 * 4000 and (table.points == table.n + 1).all()
    for (theta, t, _), rows in table.groupby(["theta", "t", "n"]):
        exact = she.HeatEquation(theta, 2, "dirichlet").covariance(t, np.pi / 2, t, np.pi / 2)
        assert rows.moment.mean() == pytest.approx(exact, rel=5 * np.sqrt(2 / 4000))


def test_threads_change_nothing_and_paths_are_distinct():
    table = she.monte_carlo(middle, MODEL, 1, X, paths=5000, rng=1)
    assert table.value.is_unique and table.path.tolist() == list(range(5000))
    for threads in (1, 3):
        with ThreadPoolExecutor(threads) as pool:
            other = she.monte_carlo(middle, MODEL, 1, X, paths=5000, rng=1, executor=pool)
        pd.testing.assert_frame_equal(other, table, check_exact=True)


def test_memory_is_bounded():
    tracemalloc.start()
    with ThreadPoolExecutor(2) as pool:
        she.monte_carlo(middle, MODEL, 1, X, paths=25_000, rng=1, executor=pool)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.3 * 8 * 25_000 * X.size


def test_progress(capsys):
    she.monte_carlo(middle, MODEL, 1, X, paths=30, progress=True)
    assert "30/30" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_dask_survives_a_killed_worker(tmp_path):
    from distributed import Client, LocalCluster

    def dies_once(field):
        (tmp_path / f"chunk {field.u[0, 0, 5]!r}").touch()
        if len(list(tmp_path.glob("chunk*"))) > 6:
            try:
                (tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            except FileExistsError:
                pass
        return she.estimate_sigma(field.u, field.x, 0.3, check=False).value

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor(pure=False)
        table = she.monte_carlo(dies_once, MODEL, 1, X, paths=20_000, rng=7, executor=executor)
    assert (tmp_path / "killed").exists()
    local = she.monte_carlo(dies_once, MODEL, 1, X, paths=20_000, rng=7)
    pd.testing.assert_frame_equal(table, local, check_exact=True)
    assert table.value.is_unique


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"grid": {"thta": [1]}}, "grid has the name 'thta'"),
        ({"grid": {"theta": 1}}, "non-empty list"),
        ({"grid": {"theta": [1, -1]}}, "theta must be positive"),
        ({"statistic": lambda field: field.u.mean()}, "one value for each path"),
        ({"statistic": lambda field: np.nan * middle(field)}, "NaN"),
        ({"statistic": lambda field: {"path": middle(field)}}, "has already"),
        ({"paths": 10**13}, "would need"),
    ],
)
def test_bad_studies(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        she.monte_carlo(
            **{"statistic": middle, "model": MODEL, "t": 1, "x": X, "paths": 3, **arguments}
        )


def test_each_combination_has_paths_of_its_own():
    table = she.monte_carlo(middle, MODEL, 1, X[::100], paths=5, grid={"sigma": [2, 2]}, rng=1)
    assert table.value.is_unique


def test_initial_data_reach_the_paths():
    cold, warm = (
        she.monte_carlo(middle, MODEL, 0.5, X[::100], paths=3, initial=initial, rng=1).value
        for initial in (None, np.sin)
    )
    np.testing.assert_allclose(warm - cold, np.exp(-0.3 * 0.5))
