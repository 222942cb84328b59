"""Plain `jupyter-book build`: never stale, and a failure is not forgotten."""

import shutil

import pytest

from she.publishing.typeset import typeset
from tests.publishing.site.small_book import CHAPTER, build, page, words, write_notebook


@pytest.fixture
def root(standard, tmp_path):
    """A copy of the built book, to change and to build again."""
    return shutil.copytree(standard, tmp_path / "book")


def rebuild_with(root, text, *options):
    (root / "book" / "toy.md").write_text(CHAPTER + text, encoding="utf-8")
    return build(root, *options, SHE_EXECUTED=root / "_build" / ".doctrees" / "executed")


def test_a_change_outside_the_source_reaches_numbers_and_figures(standard):
    def results():
        figure = standard / "_build/html/_images/figure-toy-straight-line.png"
        return words(page(standard, "book/toy").select_one(".measured")), figure.read_bytes()

    # In place, because Sphinx starts afresh anyway in a folder that has moved.
    before, kept = results(), shutil.copytree(standard / "_build", standard / ".kept")
    try:
        built = build(standard, "--warningiserror", TOY_SCALE=2)
        assert built.returncode == 0, built.stderr
        after = results()
    finally:
        shutil.rmtree(standard / "_build")
        kept.rename(standard / "_build")
    assert (before[0], after[0]) == ("0.60", "1.20")
    assert before[1] != after[1]


def test_a_failing_cell_fails_the_second_build_too(root):
    write_notebook(root, "1 / 0")
    for _ in range(2):
        built = build(root)
        assert built.returncode != 0
        assert "toy, cell 2: ZeroDivisionError" in built.stderr


def test_solution_code_that_warns_stops_the_build(root):
    built = rebuild_with(root, "\n```{solution-code}\nimport numpy\nnumpy.log(0)\n```\n")
    assert built.returncode != 0
    assert "book/toy, line" in built.stderr and "RuntimeWarning: divide by zero" in built.stderr


def test_neither_the_folder_nor_the_users_settings_reach_the_build(standard, tmp_path, monkeypatch):
    root = shutil.copytree(standard, tmp_path / "Course [2026]" / "book")
    for earlier in ("edition [1]", "edition"):
        shutil.copytree(root / "_build/html", root / earlier)
        (root / earlier / "notes [old].md").write_text("# Stray")
    drawing = "import matplotlib as m\nprint(m.rcParams['text.usetex'], m.get_backend())"
    (root / "book/toy.md").write_text(f"{CHAPTER}\n```{{solution-code}}\n{drawing}\n```\n", "utf-8")
    (root / "matplotlibrc").write_text("text.usetex: True\nan.old.key: 1\n")
    monkeypatch.chdir(root)
    monkeypatch.setenv("MATPLOTLIBRC", str(root))
    monkeypatch.setenv("MPLBACKEND", "nonsense")
    site = typeset(root, root / "_build/.doctrees/executed", tmp_path / "work")
    assert words(page(tmp_path / "work", "book/toy").select(".printed")[-1]) == "False agg"
    assert not list(site.glob("edition*"))


def test_each_fault_in_a_chapter_is_named(root):
    faults = {
        "{measured}`toy/triple`": "toy records no 'triple'; its values are double, label",
        "```{experiment-figure} tot/wave\n```": "no notebook 'tot'; there are toy",
        "{prf:ref}`theorem-9-9`": "undefined label: 'theorem-9-9'",
        "```{prf:theorem}\n:label: theorem-3-6\nAgain.\n```": "theorem-3-6 is stated twice",
        "```{prf:lemma}\n:label: theorem-1-1\nText.\n```": "label must be like lemma-3-6",
        r"$$ a \tag{1.1} \\ b \tag{1.2} $$": r"a display may have one \tag, got 1.1, 1.2",
        "(slip-bare)=\nA paragraph.": "slip-bare must label a section",
    }
    built = rebuild_with(root, "\n" + "\n\n".join(faults), "--warningiserror", "--keep-going")
    assert built.returncode != 0
    for message in faults.values():
        assert message in built.stderr
