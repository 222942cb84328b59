"""Custom editions, the PDF, and what the site says of itself."""

import os
import shutil
import subprocess

import nbformat
import pytest
import yaml
from pybtex.database import parse_string

import she
from she.publishing import pdf
from she.publishing.site.colophon import SUBTITLE
from tests.publishing.site.small_book import MARKUP, PROJECT, page, words

PAGES = ["book/index", "book/toy", "notebooks/toy", "book/what_holds", "book/bibliography"]


@pytest.mark.parametrize("name", PAGES)
def test_each_page_of_a_custom_edition_says_so(standard, custom, name):
    assert not page(standard, name).select(".custom-edition")
    notice = words(page(custom, name).select_one(".custom-edition"))
    assert "theta = 2" in notice and f"label = {MARKUP}" in notice
    assert "seed" not in notice


def test_numbers_figures_and_verdicts_follow_the_parameters(standard, custom):
    assert words(page(custom, "book/toy").select_one(".measured")) == "4.00"
    image = "_build/html/_images/figure-toy-straight-line.png"
    assert (custom / image).read_bytes() != (standard / image).read_bytes()
    last = page(custom, "book/what_holds").select("tbody tr")[-1]
    assert words(last("td")[3]) == "inconclusive at the defaults: agrees"


def test_a_readers_text_stays_text(custom):
    chapter = page(custom, "book/toy")
    assert words(chapter.select(".measured")[1]) == MARKUP
    assert words(chapter.select(".experiment-table td")[1]) == MARKUP
    assert not chapter.select("article b")


def test_the_download_has_the_editions_values(custom):
    notebook = nbformat.read(custom / "_build/html/downloads/toy.ipynb", as_version=4)
    [cell] = [cell for cell in notebook.cells if cell.metadata.get("tags") == ["parameters"]]
    values = {}
    exec(cell.source, {}, values)
    assert values == {"theta": 2.0, "label": MARKUP, "seed": 1}


def test_the_pdf_is_linked_only_when_it_exists(standard, custom):
    assert not page(standard, "book/toy").select('a[href$=".pdf"]')
    assert page(custom, "book/toy").select('a[href="../she-companion.pdf"]')
    assert (custom / "_build/html/she-companion.pdf").read_bytes() == b"%PDF"


def test_the_citation_page_gives_valid_bibtex(custom):
    cite = page(custom, "book/cite")
    text = "\n".join(block.get_text() for block in cite.select(".highlight-bibtex pre"))
    entries = parse_string(text, "bibtex").entries
    assert list(entries) == ["cialenco_kim_2021", "she_companion"]
    book = entries["she_companion"].fields
    assert book["note"].startswith(f"Version {she.__version__}")
    assert book["note"].endswith("custom edition")
    assert book["url"] == "https://owner.github.io/heat/"
    result = words(cite.select_one("#one-result pre"))
    assert result.endswith("https://owner.github.io/heat/book/toy.html#correction-variance")


def test_the_citation_file_is_valid_and_agrees_with_the_book():
    from check_jsonschema.builtin_schemas import get_builtin_schema
    from jsonschema import validate

    citation, config = (
        yaml.safe_load((PROJECT / name).read_text(encoding="utf-8"))
        for name in ("CITATION.cff", "_config.yml")
    )
    validate(citation, get_builtin_schema("vendor.citation-file-format"))
    assert citation["version"] == she.__version__
    assert citation["title"].lower() == f"{config['title']}: {SUBTITLE}".lower()
    assert citation["authors"] == [{"name": config["author"]}]


def test_without_tex_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match=r"did not find xelatex.*apt-get install texlive-xetex"):
        pdf.require_tex()


def test_the_pdf_has_the_papers_numbers_and_a_picture_for_each_slider(custom, tmp_path, capsys):
    if not os.environ.get("CI"):
        try:
            pdf.require_tex()
        except ValueError as missing:
            pytest.skip(str(missing))
        if shutil.which("pdftotext") is None:
            pytest.skip("reading the PDF needs pdftotext, from poppler-utils")
    path = pdf.build_pdf(custom, custom / "_build" / "executed", tmp_path)
    assert capsys.readouterr().err == ""  # no character is missing from the fonts

    def read(*command):
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout

    text = " ".join(read("pdftotext", path, "-").split())
    for expected in [
        "Theorem 3.6 (The limit law)",
        "(3.4)",
        "Correction 1",
        "Twice θ is 4.00",
        "Figure 1.2. Drag k.",
        "Custom edition.",
        r"<b>$x$</b> *y* \input{z} 5%",
    ]:
        assert expected in text
    assert "??" not in text
    assert [row.split()[2] for row in read("pdfimages", "-list", path).splitlines()[2:]].count(
        "image"
    ) == 2
