"""Which notebooks a course's values reach, and what the build says of the verdicts."""

from dataclasses import replace

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output

from she.notebook.catalogue import catalogue
from she.publishing.course import changed_verdicts, read_course


def test_a_notebook_with_its_own_values_takes_only_its_own_section(book, tmp_path, capsys):
    notebooks = catalogue(book)
    notebooks["slope"] = replace(notebooks["slope"], own_values=True)
    course = tmp_path / "course.yml"
    course.write_text("theta: 2\nsigma: 5\nseed: 3\nslope:\n  seed: 4")
    assert read_course(course, notebooks) == {"slope": {"seed": 4}, "double": {"theta": 2.0}}
    assert capsys.readouterr().out.startswith("slope keeps its own theta, sigma;")


def test_only_the_verdicts_that_changed_are_listed(tmp_path):
    def write(name, *claims):
        fields = ("key", "verdict", "expected", "reason")
        records = [dict(zip(fields, claim, strict=True), result="Lemma 1") for claim in claims]
        output = new_output("display_data", metadata={"she": {"kind": "claims", "claims": records}})
        notebook = new_notebook(cells=[new_code_cell(outputs=[output])])
        nbformat.write(notebook, tmp_path / f"{name}.ipynb")

    write("same", ("a", "agrees", "agrees", ""), ("b", "disagrees", "disagrees", ""))
    write("other", ("c", "agrees", "disagrees", ""), ("d", "does not apply", "agrees", "N < 50"))
    assert changed_verdicts(tmp_path, ["same"]).startswith("Every verdict is the same")
    assert changed_verdicts(tmp_path, ["same", "other"]).splitlines()[1:] == [
        "  other/c (Lemma 1): agrees; at the defaults: disagrees",
        "  other/d (Lemma 1): does not apply (N < 50); at the defaults: agrees",
    ]
