"""The files that install, check and publish the project."""

import os
import re
import shlex
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from she.notebook.catalogue import catalogue, find
from she.publishing.course import read_course
from she.running.provenance import commit

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel, built from the source archive as `python -m build` does it, and unpacked."""
    folder = tmp_path_factory.mktemp("distribution")
    [archive] = SdistBuilder(str(ROOT)).build(directory=str(folder))
    with tarfile.open(archive) as sdist:
        sdist.extractall(folder / "source", filter="data")
    [source] = (folder / "source").iterdir()
    [wheel] = WheelBuilder(str(source)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as contents:
        contents.extractall(folder / "site")
    return folder / "site"


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    names = (path.relative_to(folder).as_posix() for path in paths)
    return {name for name in names if not re.search(r"(^|/)(\.|__pycache__)", name)}


def test_the_wheel_carries_the_book_and_its_commit(installed, monkeypatch):
    source, ours = installed / "she" / "_source", commit()
    assert files(ROOT / "she") <= files(installed / "she")
    for folder in ("book", "notebooks"):
        assert files(source / folder) == files(ROOT / folder)
    assert {"_config.yml", "_toc.yml", "CITATION.cff"} <= files(source)
    monkeypatch.setenv("SHE_SOURCE", str(source))
    assert commit() == ours


def test_a_notebook_runs_from_the_wheel_in_an_empty_folder(installed, tmp_path):
    notebook = find("covariance")
    small = shlex.split(notebook.command(notebook.convert(notebook.quick)))[1:]
    script = "import she.cli.commands as c; print(c.source_root()); raise SystemExit(c.main())"
    answer = subprocess.run(
        [sys.executable, "-c", script, *small, "--out", "."],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        check=True,
    )
    assert bytes(installed / "she" / "_source") in answer.stdout
    assert set(os.listdir(tmp_path)) >= {"covariance.ipynb", "covariance.html", "covariance"}


def test_every_dependency_is_pinned_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for needed in map(Requirement, group):
            if needed.name != project["name"]:
                found = [pin for pin in pins if pin.name == canonicalize_name(needed.name)]
                assert found
                for pin in found:
                    assert str(pin.specifier).removeprefix("==") in needed.specifier


def test_the_workflow_fits_its_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    workflow = ROOT / ".github" / "workflows" / "book.yml"
    assert subprocess.run([*check, workflow], check=False).returncode == 0
    steps = yaml.safe_load(workflow.read_text(encoding="utf-8"))["jobs"]["check"]["steps"]
    assert {"run": ".ci/run"} in steps


def test_the_examples_of_the_manual_are_accepted(tmp_path):
    page = (ROOT / "book" / "manual" / "rerunning.md").read_text(encoding="utf-8")
    (tmp_path / "course.yml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert read_course(tmp_path / "course.yml", catalogue())["solution"]["sigma"] == 1.5
    name, options = re.search(r"^she run (\w+) (.*)", page, re.MULTILINE).groups()
    assert find(name).resolve(dict(re.findall(r"-p (\S+) (\S+)", options)))["sigma"] == 0.5
