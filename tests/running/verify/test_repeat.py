import base64
import copy
import io
import json
import re
from pathlib import Path

import pytest
from PIL import Image, ImageDraw

from she import __version__
from she.notebook.catalogue import find
from she.notebook.records import read_records
from she.publishing.site.launch import install_cell
from she.running import execute
from she.running.report import report
from she.running.verify import repeat
from tests.tiny_book import EXPERIMENT, write_book, write_notebook

RELEASED = Path(__file__).parents[1] / "released"
PRINTING = """\
print("a third is", theta / 2, "and the error", 2.2e-16)
run.value("edge", 0.125 + 1e-12, ".2f")"""
VALUES = {"theta": 2 / 3, "seed": 7}


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    root = write_book(tmp_path_factory.mktemp("book"))
    write_notebook(root, "slope", PRINTING, EXPERIMENT)
    [(_, notebook)] = execute.execute([execute.Job(find("slope", root), VALUES)])
    return notebook


@pytest.fixture
def verify(book, she, executed, monkeypatch):
    """Verify some text. The one run above stands for each repeat, to save starting a kernel."""

    def repeated(jobs):
        assert jobs[0].notebook.path.parent == book / "notebooks"
        assert jobs[0].values.keys() == VALUES.keys()
        return [(jobs[0], copy.deepcopy(executed))]

    def call(text):
        Path("handed in").write_text(text, encoding="utf-8")
        status, out, error = she("verify", "handed in")
        return status, out + error

    monkeypatch.setattr(repeat, "execute", repeated)
    return call


@pytest.fixture
def files(book, executed):
    page = report(find("slope"), executed)
    return {
        "notebook": json.dumps(executed, ensure_ascii=False),
        "report": page[: page.index("<script>")],
    }


either = pytest.mark.parametrize("form", ["notebook", "report"])


@either
def test_an_untouched_file_is_reproduced(verify, files, form):
    status, out = verify(files[form])
    assert (status, out.splitlines()[1:]) == (0, ["Reproduced: all 9 numbers agree."])


def test_the_first_cell_of_a_download_is_no_edit(verify, files):
    document = json.loads(files["notebook"])
    document["cells"].insert(1, install_cell(None))
    assert verify(json.dumps(document)) == verify(files["notebook"])
    document["cells"][1]["id"] = "mine"
    assert "not the installed notebook's" in verify(json.dumps(document))[1]


@either
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("ratio: 6.000", "ratio: 6.001", "value ratio"),
        ("0.666667", "0.666668", "claim theta"),
        ("is 0.33333", "is 0.33343", "a third is"),
        ("disagrees", "agrees", "claim theta"),
        (r"(?<=[ >])20(?= \||</td)", "21", "table sizes, row 2"),
        ("The sizes.", "The 3 sizes.", "table sizes"),
    ],
)
def test_an_edit_to_what_is_shown_is_named(verify, files, form, old, new, named):
    edited, count = re.subn(old, new, files[form])
    assert count
    status, out = verify(edited)
    assert status == 1
    assert named in out


@pytest.mark.parametrize(
    ("form", "old", "new"),
    [
        ("notebook", "seed = 7  #", "seed = 8  #"),
        ("notebook", '"value": 6.0', '"value": 6.0001'),
        ("notebook", '{"text/plain": "ratio', '{"text/html": "ratio: 7", "text/plain": "ratio'),
        ("report", "-p seed 7</pre>", "-p seed 8</pre>"),
        ("report", "seed 7. Command", "seed 8. Command"),
        ("report", 'data-result="value ratio">ratio: 6', 'class="x">ratio: 7'),
        ("report", "<p>Is ", "<p>We found 7. Is "),
    ],
)
def test_other_edits_do_not_pass(verify, files, form, old, new):
    assert old in files[form]
    assert verify(files[form].replace(old, new))[0] == 1


@either
def test_a_retouched_picture_does_not_pass(verify, files, executed, form):
    png = read_records(executed).figures["line"]["png"]
    picture, buffer = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
    ImageDraw.Draw(picture).ellipse((300, 100, 308, 108), fill="black")
    picture.save(buffer, "png")
    status, out = verify(files[form].replace(png, base64.b64encode(buffer.getvalue()).decode()))
    assert status == 1
    assert "figure line differs" in out


def test_a_run_with_other_libraries_agrees_to_rounding(verify, files, executed):
    text = files["notebook"].replace(read_records(executed).figures["line"]["png"], "AAAA")
    text = re.sub(r'"matplotlib": "[^"]+"', '"matplotlib": "3.0"', text)
    for old, new in [
        ("0.3333333333333333 and", "0.3333333333333341 and"),
        ("2.2e-16\\n", "0.0\\n"),
        ("edge: 0.13", "edge: 0.12"),
        ('"value": 6.0', '"value": 6.000000001'),
    ]:
        assert old in text
        text = text.replace(old, new)
    status, out = verify(text)
    assert status == 0
    assert "value edge differs only by rounding" in out
    assert "pictures were not compared" in out


@pytest.mark.parametrize("name", ["notebook.json", "report.html"])
def test_a_run_of_the_first_release(verify, name):
    text = (RELEASED / name).read_text(encoding="utf-8")
    status, out = verify(text)
    assert status == 0
    assert f"version 0.1.0 of she-companion, and this is {__version__}" in out
    assert "git checkout e106a22" in out
    for old, new in [("ratio: 6.000", "ratio: 6.100"), ("0.666667", "0.3")]:
        status, out = verify(text.replace(old, new))
        assert status == 1
        assert old in out.partition("here:")[2]


def test_the_records_of_the_first_release_open_whole():
    records = read_records(RELEASED / "notebook.json")
    assert (records.name, records.version, records.at_defaults) == ("slope", "0.1.0", False)
    assert records.values["ratio"]["value"] == 6
    assert records.tables["sizes"]["rows"] == [["10", ""], ["20", ""]]
    assert records.figures["line"]["png"]
    assert records.claims["theta"]["verdict"] == "disagrees"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"name": "slope"', '"name": "../mine.ipynb"', "unknown notebook"),
        ('"name": "sigma"', '"name": "bins"', "a parameter 'bins' of its own"),
        ('"text": "7"', '"text": "7; import os"', "seed must be an integer"),
        ('"kind": "parameters"', '"kind": 3', "no record of a run"),
        ('"cells": [', '"cells": [3, ', "no record of a run"),
        ('{"cells"', "a,b", "no record of a run"),
    ],
)
def test_a_file_that_cannot_be_repeated_is_refused(verify, files, old, new, message):
    assert old in files["notebook"]
    status, out = verify(files["notebook"].replace(old, new))
    assert (status, out.count("\n")) == (2, 1)
    assert message in out


def test_code_in_the_file_is_never_run(book, she, files):
    write_notebook(book, "slope", PRINTING, EXPERIMENT)
    edited = files["notebook"].replace("import numpy as np", "open('ran', 'w')")
    Path("slope.ipynb").write_text(edited, encoding="utf-8")
    status, out, _ = she("verify", "slope.ipynb")
    assert status == 0
    assert "text or code is not the installed notebook's" in out
    assert not Path("ran").exists()
