"""Binder and Colab: the links, and the cell that installs she. The services are not contacted."""

import json
import os
import shutil
import subprocess
import sys
import venv

import nbformat
import pip
import pytest
from sphinx.errors import ConfigError

from she.notebook.records import Records
from she.publishing.site.launch import for_download, install_cell
from she.publishing.site.repository import Repository, find_repository
from tests.publishing.site.small_book import page, words

# A build backend for a stand-in of the project, so that pip needs no package index.
BACKEND = """\
import zipfile

def build_wheel(folder, *_, **__):
    name, info = "she-1-py3-none-any.whl", "she-1.dist-info"
    with zipfile.ZipFile(f"{folder}/{name}", "w") as wheel:
        wheel.write("she.py", "she/__init__.py")
        wheel.writestr("she/notebook.py", "")
        wheel.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\\nName: she\\nVersion: 1")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr(f"{info}/RECORD", "")
    return name
"""


def buttons(root, name):
    return {words(a): a["href"] for a in page(root, name).select(".launch a")}


def test_without_an_address_there_are_no_launch_buttons(standard):
    assert buttons(standard, "book/toy") == {
        "Read the notebook": "../notebooks/toy.html",
        "Open in JupyterLite": "../lite/lab/index.html?path=toy.ipynb",
        "Download the notebook": "../downloads/toy.ipynb",
    }
    download, source = (
        json.loads((standard / folder / "toy.ipynb").read_bytes())
        for folder in ("_build/html/downloads", "notebooks")
    )
    assert download["cells"].pop(1)["id"] == "install"
    assert download == source


@pytest.mark.parametrize("beside", ["", "she/notes.txt", "she/__init__.py"])
def test_where_she_is_missing_a_download_says_what_to_install(beside, tmp_path):
    if beside:
        (tmp_path / "she").mkdir()
        (tmp_path / beside).touch()
    bare = [sys.executable, "-S", "-E", "-c", install_cell(None).source]
    answer = subprocess.run(bare, cwd=tmp_path, capture_output=True, text=True)
    assert "needs she-companion" in answer.stderr.splitlines()[-1]
    assert "away from any folder named she" in answer.stderr.splitlines()[-1]
    assert "No module named" not in answer.stderr


@pytest.mark.parametrize("name", ["book/toy", "notebooks/toy"])
def test_github_actions_supplies_the_address(custom, name):
    found = buttons(custom, name)
    assert found["Open in Binder"] == (
        "https://mybinder.org/v2/gh/Owner/heat/abc123?urlpath=lab%2Ftree%2Fnotebooks%2Ftoy.ipynb"
    )
    assert found["Open in Colab"] == (
        "https://colab.research.google.com/github/Owner/heat/blob/colab/toy.ipynb"
    )
    notebook = nbformat.read(custom / "_build/html/downloads/toy.ipynb", as_version=4)
    assert "'git+https://github.com/Owner/heat@abc123'" in notebook.cells[1].source


@pytest.mark.parametrize("ending", ["", "/", ".git"])
def test_the_configuration_names_the_repository_and_the_environment_adds_to_it(ending):
    options = {"repository_url": f"https://github.com/a/b.c{ending}", "repository_branch": "x"}
    assert find_repository(options, {}) == Repository("a", "b.c", "x")
    same, copy = ({"GITHUB_REPOSITORY": name, "GITHUB_SHA": "f00"} for name in ("A/b.c", "d/e"))
    assert find_repository(options, same) == Repository(
        "a", "b.c", "f00", "https://a.github.io/b.c/"
    )
    assert find_repository(options, copy) == Repository("a", "b.c", "x", "https://d.github.io/e/")


def test_an_address_that_the_services_cannot_open_gives_no_buttons():
    private = {"GITHUB_REPOSITORY": "a/b", "GITHUB_SERVER_URL": "https://git.example.org"}
    assert find_repository({}, private) is None
    with pytest.raises(ConfigError, match=r"repository\.url must be .* got 'github\.com/a/b'"):
        find_repository({"repository_url": "github.com/a/b"}, {})


def test_the_first_cell_installs_the_built_commit_where_she_is_missing(standard, tmp_path):
    def run(*command, folder=tmp_path):
        clean = {k: v for k, v in os.environ.items() if not k.startswith(("GIT_", "PYTHONPATH"))}
        answer = subprocess.run(
            command, cwd=folder, env=clean | {"PIP_NO_INDEX": "1"}, capture_output=True, text=True
        )
        assert answer.returncode == 0, answer.stderr
        return answer.stdout.strip()

    source = tmp_path / "source"
    run("git", "init", source)
    (source / "backend.py").write_text(BACKEND)
    (source / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]'
    )
    for version in ("built", "later"):
        (source / "she.py").write_text(f"print({version!r})")
        run("git", "add", ".", folder=source)
        identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
        run("git", *identity, "commit", "--no-gpg-sign", "-m", version, folder=source)
    requirement = f"git+{source.as_uri()}@{run('git', 'rev-parse', 'HEAD~', folder=source)}"
    cell = for_download(standard / "notebooks" / "toy.ipynb", Records(), requirement).cells[1]

    venv.create(tmp_path / "bare")
    [packages] = (tmp_path / "bare").glob("[Ll]ib/**/site-packages")
    shutil.copytree(pip.__path__[0], packages / "pip")  # far quicker than ensurepip
    python = tmp_path / "bare" / ("Scripts" if os.name == "nt" else "bin") / "python"
    (tmp_path / "she").mkdir()  # such as a clone, which is not the package
    assert run(python, "-c", f"{cell.source}\nimport she").endswith("built")
    source.rename(tmp_path / "gone")  # with she installed, the cell needs no repository
    assert run(python, "-c", f"{cell.source}\nimport she") == "built"
