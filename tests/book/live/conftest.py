"""Python in the browser. These tests use the cached Pyodide, and never download it."""

import pytest

from she.publishing.runtime import cache_folder, require_pyodide
from tests.book.live.visitor import Visitor
from tests.book.server import serve


@pytest.fixture(scope="session", autouse=True)
def pyodide():
    try:
        return require_pyodide(cache_folder())
    except ValueError:
        pytest.skip(f"no Pyodide in {cache_folder()}: run 'make pyodide'")


@pytest.fixture(scope="module")
def served(site):
    with serve(site) as address_and_requests:
        yield address_and_requests


@pytest.fixture(scope="module")
def regular(browser, served):
    return Visitor(browser, served[0], viewport={"width": 1366, "height": 768})


@pytest.fixture
def visitor(regular):
    """A returning reader, whose browser keeps Python from one test to the next."""
    yield regular
    problems, regular.problems = regular.problems, []
    assert problems == []
