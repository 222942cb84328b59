"""Custom editions, the PDF, and what the site says of itself."""

import contextlib
import io
import os
import re
import shutil
import subprocess

import nbformat
import pytest

from she.publishing import pdf
from tests.publishing.site import small_book
from tests.publishing.site.small_book import MARKUP, page, words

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
    assert words(last("td")[3]).startswith("does not apply these parameters are outside")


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
    assert not page(standard, "book/toy").select('a[href$="she-companion.pdf"]')
    assert page(custom, "book/toy").select('a[href="../she-companion.pdf"]')
    assert (custom / "_build/html/she-companion.pdf").read_bytes() == b"%PDF"


def test_without_tex_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match=r"did not find xelatex.*apt-get install texlive-xetex"):
        pdf.require_tex()


def test_an_edition_without_solutions_has_them_in_no_file(standard, custom):
    def files_with_the_solution(root):
        files = (path for path in (root / "_build/html").rglob("*") if path.is_file())
        return {path.name for path in files if b"quixot" in path.read_bytes()}

    assert files_with_the_solution(standard) == {"toy.html", "toy.js", "searchindex.js"}
    assert files_with_the_solution(custom) == set()


def test_the_bibliography_goes_by_author_and_year_as_the_citations_do(standard):
    listing = page(standard, "book/bibliography")
    assert words(listing.select_one(".bibtex-citation")) == "Cialenco and Kim (2021)"
    entries = [words(entry) for entry in listing.select(".citation p")]
    assert entries == sorted(entries)
    assert (
        "Imhof (1961). Computing the distribution of quadratic forms in normal variables. "
        "Biometrika 48(3–4), 419–426. doi:10.1093/biomet/48.3-4.419."
    ) in entries


def read(*command):
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


# Each heading starts a little lower on its page than the last, so one of them meets the page's end.
LOW_HEADINGS = "".join(
    f"""
```{{raw}} latex
\\clearpage\\null\\vspace{{{room}mm}}
```

## Heading {room}

```{{prf:remark}} Box {room}
Text {room}:

$$ \\begin{{cases}} 1 \\\\ 2 \\\\ 3 \\\\ 4 \\end{{cases}} $$
```
"""
    for room in range(160, 240, 6)
)


@pytest.fixture(scope="module")
def printed(custom, tmp_path_factory):
    if not os.environ.get("CI"):
        try:
            pdf.require_tex()
        except ValueError as missing:
            pytest.skip(str(missing))
        if shutil.which("pdftotext") is None:
            pytest.skip("reading the PDF needs pdftotext, from poppler-utils")
    folder = tmp_path_factory.mktemp("printed")
    root = small_book.write(folder / "book")
    (root / "book/toy.md").write_text(small_book.CHAPTER + LOW_HEADINGS, encoding="utf-8")
    with contextlib.redirect_stderr(io.StringIO()) as warned:
        path = pdf.build_pdf(root, custom / "_build" / "executed", folder / "work", solutions=False)
    assert warned.getvalue() == ""  # no character is missing from the fonts
    return path


def test_the_pdf_has_the_papers_numbers_and_a_picture_for_each_slider(printed):
    text = " ".join(read("pdftotext", printed, "-").split())
    for expected in [
        "Theorem 3.6 (The limit law)",
        "(3.4)",
        "Correction 1",
        "Twice θ is 4.00",
        "Figure 1.2. Drag k.",
        "Custom edition.",
        r"<b>$x$</b> *y* \input{z} 5%",
        "Imhof (1961). Computing",
    ]:
        assert expected in text
    for unwanted in ("??", "quixotically", "] Imhof"):
        assert unwanted not in text
    pictures = read("pdfimages", "-list", printed).splitlines()[2:]
    assert [row.split()[2] for row in pictures].count("image") == 2


def test_in_the_pdf_a_heading_stays_with_its_text(printed):
    pages = read("pdftotext", printed, "-").split("\f")
    headings, titles, texts = (
        [re.findall(rf"{word} (\d+)", page) for page in pages]
        for word in ("Heading", "Box", "Text")
    )
    assert headings == titles == texts
    assert sum(map(len, headings)) == LOW_HEADINGS.count("##")
