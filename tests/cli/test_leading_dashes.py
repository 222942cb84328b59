"""Names and values that start with a dash reach the command as they were typed."""

import openpyxl
import pytest

from she import HeatEquation
from she.notebook.records import read_records

X = [i / 100 for i in range(200)]
ROWS = [
    ("x", "u"),
    *zip(X, HeatEquation(0.3, 2).simulate(1, X, rng=1).u[0, 0].tolist(), strict=True),
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_file_and_its_plot(folder, she):
    (folder / "-20C.csv").write_text("\n".join(f"{x},{u}" for x, u in ROWS))
    assert she("estimate", "--theta", "0.3", "--plot", "-20C.png", "--", "-20C.csv")[0] == 0
    assert sorted(path.name for path in folder.iterdir()) == ["-20C.csv", "-20C.png"]


def test_a_sheet(folder, she):
    workbook = openpyxl.Workbook()
    workbook.active.append(["nothing here"])
    sheet = workbook.create_sheet("-20C")
    for row in ROWS:
        sheet.append(row)
    workbook.save(folder / "rods.xlsx")
    status, out, _ = she("estimate", "rods.xlsx", "--theta", "0.3", "--sheet", "-20C")
    assert status == 0
    assert "200 points" in out


def test_a_negative_fraction(book, she, tmp_path):
    assert she("run", "slope", "-p", "sigma", "-1/3", "--out", tmp_path / "out")[0] == 0
    ratio = read_records(tmp_path / "out" / "slope.ipynb").values["ratio"]["value"]
    assert ratio == pytest.approx(1 / 9 / 0.3)
