import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import she
from she import threads
from she.threads import serial_blas


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


@pytest.mark.skipif(not blas_threads(), reason="threadpoolctl cannot limit this BLAS (Accelerate)")
def test_overlapping_limits_leave_blas_as_it_was():
    with threadpool_limits(2, "blas"):
        first, second = serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


def test_a_blas_that_cannot_be_limited_gives_the_same_paths(monkeypatch):
    """With Apple's Accelerate, threadpoolctl finds no library."""

    def paths():
        return she.HeatEquation(0.3, 2).simulate(0.2, np.linspace(0, 1, 999), 999, rng=1).u

    expected, nothing = paths(), ThreadpoolController().select(user_api=[])
    assert not nothing.info()
    monkeypatch.setattr(threads, "_libraries", lambda: nothing)
    np.testing.assert_allclose(paths(), expected, atol=1e-12)


def test_a_process_pool_works_after_a_threaded_simulation(tmp_path):
    script = tmp_path / "study.py"
    script.write_text("""
from concurrent.futures import ProcessPoolExecutor
import numpy as np, she
def total():
    return she.HeatEquation(0.3, 2).simulate(0.2, np.linspace(0, 9, 999), 999, rng=1).u.sum()
if __name__ == "__main__":
    first = total()
    with ProcessPoolExecutor(1) as pool:
        print(pool.submit(total).result() == first)
""")
    assert subprocess.check_output([sys.executable, script], text=True, timeout=120) == "True\n"
