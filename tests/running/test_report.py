import nbformat
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from she.notebook import start
from she.notebook.catalogue import find
from she.running.report import report

CHAPTER = """\
```{{prf:proposition}} A title
:class: wide
:label: {}
```
"""


def test_corrections_are_numbered_and_cells_folded_as_in_the_book(book):
    (book / "_toc.yml").write_text("root: second\nchapters:\n- file: first\n")
    (book / "second.md").write_text(CHAPTER.format("correction-a") + CHAPTER.format("result-b"))
    (book / "first.md").write_text(CHAPTER.format("correction-c"))
    run = start("double", {"theta": 1})
    for label in ("correction-c", "result-b", "Lemma 1"):
        fields = {"statement": "", "predicted": 1, "measured": 1, "resolution": 1}
        run.claim(label, result=label, applies=False, reason="it needs <b>", **fields)
    run.verdicts()
    outputs = [new_output("display_data", **nbformat.from_dict(each)) for each in run.outputs]
    cells = [
        new_markdown_cell("# Title"),
        new_code_cell("shown"),
        new_code_cell("folded", metadata={"tags": ["hide-input"]}, outputs=outputs),
    ]
    executed = new_notebook(cells=cells, metadata={"papermill": {"duration": 1}})
    page = BeautifulSoup(report(find("double"), executed), "html.parser")
    rows = page.select("#verdicts tr:has(td)")
    assert [row.strong.text for row in rows] == ["Correction 2.", "Proposition B.1.", "Lemma 1."]
    assert rows[0]("td")[-1].text == "does not apply: it needs <b>"
    assert [each.pre.text.strip() for each in page.select("details[open]")] == ["shown"]
    assert "Cialenco" in page.select_one(".note").text
