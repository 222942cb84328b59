"""Pyodide's pins, and fetching it from a stand-in for its CDN."""

import zipfile

import pytest

from she.publishing import runtime
from she.publishing.wheels import wheels
from tests.book.server import serve
from tests.publishing.site.small_book import PROJECT

FILES = {"pyodide.js": b"script", "numpy.whl": b"wheel"}


@pytest.fixture
def release(tmp_path, monkeypatch):
    pinned = {name: runtime.fingerprint(content) for name, content in FILES.items()}
    monkeypatch.setattr(runtime, "pins", lambda: {"version": "1.0", "files": pinned})
    (tmp_path / "release").mkdir()
    for name, content in FILES.items():
        (tmp_path / "release" / name).write_bytes(content)
    return tmp_path / "release"


def test_only_what_is_missing_or_damaged_is_fetched(release, tmp_path):
    cache = tmp_path / "cache"
    with serve(release) as (address, requests):
        runtime.fetch(cache, address)
        (cache / "numpy.whl").write_bytes(b"cut")
        with pytest.raises(ValueError, match=r"Pyodide 1\.0, but numpy\.whl differs"):
            runtime.require_pyodide(cache)
        runtime.fetch(cache, address)
    assert [path for _, path in requests] == ["pyodide.js", "numpy.whl", "numpy.whl"]
    assert runtime.require_pyodide(cache) == cache


@pytest.mark.parametrize(("content", "words"), [(b"other", "pinned hash"), (None, "404")])
def test_a_wrong_download_is_not_kept(release, tmp_path, content, words):
    (release / "numpy.whl").unlink()
    if content:
        (release / "numpy.whl").write_bytes(content)
    with serve(release) as (address, _), pytest.raises(RuntimeError, match=words):
        runtime.fetch(tmp_path / "cache", address)
    with pytest.raises(ValueError, match=r"numpy\.whl is missing"):
        runtime.require_pyodide(tmp_path / "cache")


def test_the_pins_are_those_of_pyodides_own_lock_file():
    pins = runtime.pins()
    assert pins["version"] == pins["lock"]["info"]["version"]
    for package in pins["lock"]["packages"].values():
        assert pins["files"][package["file_name"]]["sha256"] == package["sha256"]


def test_the_wheels_are_reproducible_and_name_no_folder_of_this_machine(tmp_path):
    packed = wheels(PROJECT)
    assert packed == wheels(PROJECT)
    names = []
    for name, _, content in packed:
        (tmp_path / name).write_bytes(content)
        with zipfile.ZipFile(tmp_path / name) as wheel:
            names += wheel.namelist()
            assert not any(bytes(PROJECT) in wheel.read(each) for each in wheel.namelist())
    assert {"she/_source/notebooks/solution.ipynb", "she/tables/simulated_sample.csv"} < set(names)
    assert "currency_converter/eurofxref-hist.zip" in names
