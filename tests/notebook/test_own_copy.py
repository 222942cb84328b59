"""A reader's copy of a notebook, as ``start`` meets it in Jupyter and under papermill."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from she.notebook import start
from she.notebook.first_cell import with_values
from she.notebook.records import collect
from tests.tiny_book import PARAMETERS


def started(*cells):
    namespace = {"_ih": ["", *cells, "run = start('slope', globals())"]}
    for cell in cells:
        exec(cell, namespace)
    return start("slope", namespace), namespace


@pytest.mark.parametrize(
    ("line", "typed", "meant"),
    [
        ("bins = 25", "3e1", 30),
        ("bins=2  # a factor", "1/4", 0.25),
        ("bins = 1/3", 2, 2.0),
        ("bins = True", "false", False),
        ("bins = 'auto'", 12, "12"),
        ("bins = [\n  1,\n  2,\n]", "3,4", [3, 4]),
        ("bins = None", "7", 7),
        ("bins: int = 25  # bars [integer]", "-4", -4),
        ("bins = 25  # bars, N=25 [integer, 5 to 100]", "50", 50),
    ],
)
def test_a_new_parameter_is_converted_and_recorded(book, line, typed, meant):
    run, namespace = started(f"{PARAMETERS}\n{line}", f"# Parameters\nbins = {typed!r}\n")
    assert repr(namespace["bins"]) == repr(meant)
    assert collect(run.outputs).parameters[-1]["value"] == meant
    assert run.given == {"bins"}


@pytest.mark.parametrize(
    ("line", "injected", "message"),
    [
        ("bins = 25", "binz = 3", "did you mean bins"),
        ("bins = 25", "bins = 'many'", "bins must be a value like 25"),
        ("bins = 25  # bars [integer, 5 to 100]", "bins = 4", "from 5 to 100"),
        ("bins = 25  # bars [integer, 5 - 100]", "bins = 6", "is declared as"),
    ],
)
def test_mistakes_are_still_refused(book, line, injected, message):
    with pytest.raises(ValueError, match=message):
        started(f"{PARAMETERS}\n{line}", f"# Parameters\n{injected}\n")


def test_a_value_is_given_even_if_it_is_the_default(book):
    run, _ = started(PARAMETERS.replace("seed = 1", "seed = 2"), "# Parameters\ntheta = 0.3\n")
    records = collect(run.outputs)
    assert run.given == {p["name"] for p in records.parameters if p["given"]} == {"theta", "seed"}
    assert records.command == "she run slope -p theta 0.3 -p seed 2"
    assert started(PARAMETERS, "# Parameters\ntheta = 0.3\n")[0].at_defaults
    assert not started(PARAMETERS, "# Parameters\ntheta = 0.3\n", PARAMETERS)[0].given


def test_a_notebook_may_lack_a_parameter_that_was_added_since(book):
    older = PARAMETERS.replace('title = ""', "#")
    run, namespace = started(older, "title = ['a variable of its own']")
    assert run.at_defaults
    assert namespace["title"] == ["a variable of its own"]
    assert start("slope", {"theta": 0.3}).at_defaults
    with pytest.raises(ValueError, match="run the first cell first"):
        start("slope", {})


def test_an_edit_that_papermills_cell_overrides_is_pointed_out(book):
    with pytest.warns(UserWarning, match="first cell sets theta = 0.7.*delete that cell"):
        started(PARAMETERS.replace("0.3", "0.7"), "# Parameters\ntheta = 0.5\n")


def notebook(**cells):
    return {"cells": [{"source": s, "metadata": {"tags": [tag]}} for tag, s in cells.items()]}


def test_given_values_move_into_the_first_cell_and_stay_given(book):
    injected = {"injected-parameters": ["# Parameters\n", "theta = 0.3\n", "seed = 5\n"]}
    before = notebook(parameters=PARAMETERS, **injected)
    partly = with_values(before, {"theta": 0.3})
    assert partly["cells"][1]["source"] == "# Parameters\nseed = 5\n"
    [cell] = with_values(partly, {"seed": 5})["cells"]
    run, namespace = started(cell["source"].replace("seed = 5", "seed = 6"))
    assert (run.given, namespace["seed"]) == ({"theta", "seed"}, 6)
    assert before == notebook(parameters=PARAMETERS, **injected)


@given(st.text())
def test_text_written_into_the_first_cell_stays_text(title):
    [cell] = with_values(notebook(parameters=PARAMETERS), {"title": title, "seed": 2})["cells"]
    namespace = {}
    exec(cell["source"], namespace)
    assert (namespace["title"], namespace["seed"], namespace["theta"]) == (title, 2, 0.3)
