import importlib.util
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from bs4 import BeautifulSoup

from she import __version__
from she.notebook.records import read_records
from tests.tiny_book import EXPERIMENT, write_notebook

ROOT = Path(__file__).resolve().parents[2]


def test_list_shows_results_and_parameters_in_the_order_of_the_book(book, she):
    status, out, _ = she("list")
    assert status == 0
    assert out.index("slope: the slope test") < out.index("double: the double test")
    assert "Lemma 1, Theorem 2" in out
    assert "diffusivity θ (a number from 0.1 to 10)" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run slop", "did you mean slope?"),
        ("run slope -p sigmaa 1", "did you mean sigma?"),
        ("run slope -p theta -1e-3", "theta must be a number from 0.001 to 100; got '-1e-3'"),
        ("run slope -p seed many", "seed must be an integer"),
        ("run slope -p file absent.csv", "file must be an existing file"),
        ("run slope -p theta", "requires 2 arguments"),
        ("run slope --out '../a {tiny} [book]/notebooks'", "which she did not write"),
        ("run slope --out '../a {tiny} [book]/index.md'", "--out must be a folder"),
        ("build --params absent.yml", "--params must be an existing file"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_runs(book, she, words, message):
    status, out, error = she(*shlex.split(words))
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert not os.listdir()


def test_a_missing_extra_is_named(book, she, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    status, _, error = she("run", "slope")
    assert status == 1
    assert shlex.split(error.partition("pip install ")[2]) == ["-e", f"{ROOT}[book]"]


def test_a_run_writes_a_report_whose_command_repeats_it(book, she, monkeypatch):
    reading = "import warnings\nrun.value('text', open(file).read())\nwarnings.warn('take care')"
    write_notebook(book, "slope", reading, EXPERIMENT)
    Path("my data.csv").write_text("from the reader's folder")
    Path("pandas.py").write_text("raise SystemExit('a file of the reader was imported')")
    title = "<b>$x$</b> 'a\\b' \"θ\" {0}"
    given = {"theta": "2/3", "sigma": "-1e-1", "seed": "7", "file": "my data.csv", "title": title}
    options = [word for pair in given.items() for word in ("-p", *pair)]
    status, out, error = she("run", "slope", *options, "--out", "first")
    assert (status, error) == (0, "")
    assert "disagrees" in out
    assert "UserWarning: take care" in out

    records = read_records(Path("first/slope.ipynb"))
    assert records.values["ratio"]["value"] == pytest.approx(0.015)
    assert records.values["text"]["text"] == "from the reader's folder"
    page = BeautifulSoup(Path("first/slope.html").read_text(encoding="utf-8"), "html.parser")
    shown = {row.td.text: row("td")[1].text for row in page.select("#parameters .changed")}
    assert shown == given | {"theta": repr(2 / 3), "sigma": "-0.1"}
    assert page.find("b") is None
    assert __version__ in page.title.text
    assert page.img["alt"] == "A rising line."
    assert r"\(a<b\)" in [formula.text for formula in page.select(".math")]
    assert all(tag.get("src", tag.get("href")).startswith("data:") for tag in page.select("[src]"))

    linked = {Path("first", link["href"]) for link in page.select(".downloads a")}
    assert linked == set(Path("first/slope").iterdir())
    assert len(linked) == 4
    assert "arXiv:2003.08920" in page.select_one(".bibtex").text
    assert f"Version {__version__}, seed 7" in page.select_one(".bibtex").text

    # The reader's own settings change nothing, and make no warning.
    Path("matplotlibrc").write_text("text.usetex: True\nno.such.key: 1\nlines.linewidth: 9")
    monkeypatch.setenv("MPLBACKEND", "nonsense")
    assert she(*shlex.split(page.select_one(".command").text)[1:])[0] == 0
    again = read_records(Path("_build/runs/slope.ipynb"))
    assert (again.values, again.figures) == (records.values, records.figures)
    assert "no.such.key" not in Path("_build/runs/slope.ipynb").read_text(encoding="utf-8")
    for path in linked:
        assert path.read_bytes() == Path("_build/runs/slope", path.name).read_bytes()


def earlier_output():
    Path("out").mkdir()
    Path("out/slope.html").write_text("earlier")
    Path("out/.she-run-slope.txt").write_text("slope.html")
    return lambda: sorted(path.read_text() for path in Path("out").iterdir())


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("raise ValueError('sizes must\\nrise')", "she: slope: sizes must rise\n"),
        ("import os; os._exit(1)", "she: slope: Python died, perhaps for lack of memory\n"),
    ],
)
def test_a_failure_in_the_notebook_gets_one_line(book, she, cell, message):
    write_notebook(book, "slope", cell, start=False)
    left = earlier_output()
    status, _, error = she("run", "slope", "--out", "out")
    assert (status, error) == (1, message)
    assert left() == ["earlier", "slope.html"]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_termination_stops_the_kernel_and_leaves_the_earlier_output(book):
    cell = "import os, time\nopen(f'{os.getpid()}.pid', 'w').close()\ntime.sleep(3600)"
    write_notebook(book, "slope", cell, start=False)
    left = earlier_output()
    command = [sys.executable, "-m", "she", "run", "slope", "--out", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (started := list(Path().glob("*.pid"))):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        _, error = process.communicate()
    assert (process.returncode, error) == (130, "she: interrupted\n")
    assert not psutil.pid_exists(int(started[0].stem))
    assert left() == ["earlier", "slope.html"]
