"""The notebook applies to a reader's file what the reader gave, and nothing else."""

import numpy as np
import pytest

from she.notebook.catalogue import find
from tests.analysis.rods import rod
from tests.book.notebooks.in_process import execute


def report(folder, **given):
    table = rod(np.random.default_rng(0), t=(0.2,), domain="line")
    path = folder / "rod.csv"
    np.savetxt(path, np.c_[table.x, table.values[0]], delimiter=",", header="x,u", comments="")
    given |= {"file": str(path)}
    outcome = execute(find("your_data"), given, until=lambda o: "report" in o.records.tables)
    return str(outcome.records.tables["report"]["rows"])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, ["neither theta nor sigma known", "one time, not given"]),
        ({"theta": 0.3, "t": 0.2}, ["theta = 0.3; the line", "t = 0.2"]),
        ({"sigma": 2.0}, ["sigma = 2; the line"]),
        ({"theta": 0.5, "sigma": 2.0}, ["neither theta", "sigma and theta served the rehearsal"]),
        ({"theta": 0.5, "sigma": 2.0, "known": "sigma"}, ["sigma = 2;", "Your theta served"]),
        ({"reading": "average"}, ["means over cells"]),
    ],
)
def test_a_value_counts_as_given_even_at_its_default(tmp_path, given, words):
    text = report(tmp_path, **given)
    assert [each for each in words if each not in text] == []
