import os
import signal
import tempfile
from pathlib import Path

import pytest

from she.running.output import OutputFolder, staging_folder


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(out, files, owner="build"):
    with tempfile.TemporaryDirectory() as finished:
        write(Path(finished), files)
        OutputFolder(out, owner).publish(Path(finished))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".txt")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_our_stale_files_go_and_all_others_stay(tmp_path):
    publish(tmp_path, {"index.html": "1", "images/old.png": "1", "gone/old.png": "1"})
    publish(tmp_path, {"run.html": "another command's"}, owner="run")
    write(tmp_path, {"CNAME": "mine", "images/mine.png": "mine"})
    publish(tmp_path, {"index.html": "2"})
    assert contents(tmp_path) == {
        "index.html": "2",
        "run.html": "another command's",
        "CNAME": "mine",
        "images/mine.png": "mine",
    }
    assert not (tmp_path / "gone").exists()


def test_files_are_staged_with_the_access_of_an_ordinary_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with staging_folder(tmp_path) as staging:
        assert staging.stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert os.listdir(tmp_path) == ["plain"]


def test_a_file_that_is_not_ours_is_never_replaced(tmp_path):
    write(tmp_path, {"index.html": "mine", ".buildinfo": "another site"})
    with pytest.raises(ValueError, match=r"index\.html.*did not write"):
        publish(tmp_path, {"a.html": "new", "index.html": "new"})
    assert contents(tmp_path) == {"index.html": "mine", ".buildinfo": "another site"}


def test_what_plain_jupyter_book_built_is_replaced(tmp_path):
    out = tmp_path / "_build" / "html"
    write(out, {"index.html": "old", ".buildinfo": "old", "CNAME": "mine"})
    publish(out, {"index.html": "new", ".buildinfo": "new"})
    assert contents(out) == {"index.html": "new", ".buildinfo": "new", "CNAME": "mine"}


def test_an_edited_list_cannot_reach_outside_the_folder(tmp_path):
    write(tmp_path, {"thesis.tex": "mine", "out/.she-build.txt": "../thesis.tex"})
    publish(tmp_path / "out", {"index.html": "new"})
    assert contents(tmp_path) == {"thesis.tex": "mine", "out/index.html": "new"}


def test_a_failure_part_way_is_undone(tmp_path):
    publish(tmp_path, {"a.html": "1", "stale.html": "1"})
    write(tmp_path, {"z": "a file where a folder must go"})
    before = contents(tmp_path)
    with pytest.raises(FileExistsError):
        publish(tmp_path, {"a.html": "2", "z/b.html": "2"})
    assert contents(tmp_path) == before


def test_ctrl_c_waits_for_the_exchange_to_end(tmp_path, monkeypatch):
    publish(tmp_path, {"a.html": "1", "b.html": "1"})
    replace = Path.replace

    def interrupt_and_replace(source, target):
        signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupt_and_replace)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            publish(tmp_path, {"a.html": "2", "b.html": "2"})
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path) == {"a.html": "2", "b.html": "2"}
