"""`she run your_data` on a reader's file."""

import numpy as np

from she import HeatEquation
from she.notebook.catalogue import find
from she.notebook.records import read_records


def test_a_theta_and_a_time_equal_to_the_defaults_count_as_given(she, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    defaults, x = find("your_data").defaults, np.linspace(0, 2, 101)
    theta, t = defaults["theta"], defaults["t"]
    u = HeatEquation(theta, 2).simulate(t, x, rng=0).u[0, 0]
    np.savetxt("rod.csv", np.c_[x, u], delimiter=",", header="x,u")
    given = {"file": "rod.csv", "theta": theta, "t": t, **find("your_data").quick}
    options = [word for name, value in given.items() for word in ("-p", name, value)]
    assert she("run", "your_data", *options, "--out", ".")[0] == 0
    report = dict(read_records(tmp_path / "your_data.ipynb").tables["report"]["rows"])
    assert report["assumed"].startswith(f"theta = {theta:g};")
    assert report["data"].endswith(f"t = {t:g}")
