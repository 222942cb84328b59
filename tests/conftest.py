"""Settings for every test: no window opens, and no test depends on luck or on the clock."""

import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
# BLAS threads spin while they wait, which makes tests that share cores many times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture
def book(tmp_path, monkeypatch):
    """A tiny book in place of the real one, and an empty folder to work in."""
    from tests.tiny_book import write_book

    root = write_book(tmp_path / "a {tiny} [book]")
    monkeypatch.setenv("SHE_SOURCE", str(root))
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return root


@pytest.fixture
def she(capfd):
    """Call the command line, and return its status, standard output and standard error."""
    from she.cli import main

    def call(*words):
        return main([str(word) for word in words]), *capfd.readouterr()

    return call
