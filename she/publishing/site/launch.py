"""``{rerun}``: a notebook's command, its parameters, its download and its launch buttons."""

import re
from html import escape
from pathlib import Path

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from she.notebook.records import Record, Records
from she.publishing.site import elements as el
from she.publishing.site.book import book_of

_INSTALL = """\
# Installs she where it is missing, as on Colab.
import importlib.util
import subprocess
import sys

if importlib.util.find_spec("she") is None:
    source = {requirement!r}
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", source], check=True)
    importlib.invalidate_caches()"""


def for_download(path: Path, records: Records, requirement: str | None) -> NotebookNode:
    """The notebook at this edition's parameters. Given pip's ``requirement``, it installs she."""
    notebook = nbformat.read(path, as_version=4)
    [cell] = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    changed = [f"{p['name']} = {p['value']!r}" for p in records.parameters if p["changed"]]
    if changed:
        cell.source = "\n".join([cell.source, "", "# This edition's values", *changed])
    if requirement:
        install = nbformat.v4.new_code_cell(_INSTALL.format(requirement=requirement), id="install")
        notebook.cells.insert(1, install)
    return notebook


def _value(parameter: Record) -> el.Inline:
    """A parameter's value. A list gets spaces, at which its cell can break."""
    listed = isinstance(parameter["value"], list)
    text = re.sub(", ?", ", ", parameter["text"]) if listed else parameter["text"]
    return el.code(text) if text else "none"


class _Launcher(el.BookDirective):
    required_arguments = 1

    def buttons(self, name: str, page: str, text: str) -> nodes.raw:
        """Buttons to the page ``page``, to the download, and to Binder and Colab if possible."""
        builder, here = self.env.app.builder, self.env.docname
        if self.in_print:
            return el.html("")
        download = relative_uri(builder.get_target_uri(here), f"downloads/{name}.ipynb")
        links = [
            (builder.get_relative_uri(here, page), "", text),
            (download, " download", "Download the notebook"),
        ]
        if repository := self.book.repository:
            links.append((repository.binder(name), "", "Open in Binder"))
            links.append((repository.colab(name), "", "Open in Colab"))
        anchors = (f'<a href="{escape(url)}"{extra}>{words}</a>' for url, extra, words in links)
        return el.html(f'<p class="launch">{"".join(anchors)}</p>')


class Rerun(_Launcher):
    def run(self) -> list[nodes.Node]:
        records = self.records(self.arguments[0])
        rows = [
            el.row(
                el.code(parameter["name"]),
                _value(parameter),
                self.markdown(parameter["description"]),
                parameter["allowed"],
            )
            for parameter in records.parameters
        ]
        header = el.row("Parameter", "Value", "Meaning", "Allowed")
        change = ["To change a parameter, add ", el.code("-p NAME VALUE"), "."]
        return [
            nodes.container(
                "",
                el.code_block(records.command, "none"),
                el.paragraph(*change, style="hint-text"),
                el.table(header, rows, "parameters", widths=(18, 18, 37, 27)),
                self.buttons(records.name, f"notebooks/{records.name}", "Read the notebook"),
                classes=["rerun"],
            )
        ]


class NotebookLinks(_Launcher):
    def run(self) -> list[nodes.Node]:
        records = self.records(self.arguments[0])
        buttons = self.buttons(records.name, f"book/{records.name}", "Read the chapter")
        return [buttons, el.code_block(records.command, "none")]


def _write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    book, folder = book_of(app), Path(app.outdir) / "downloads"
    folder.mkdir(exist_ok=True)
    requirement = book.repository.requirement if book.repository else None
    for name, records in book.records.items():
        source = Path(app.srcdir) / "notebooks" / f"{name}.ipynb"
        nbformat.write(for_download(source, records, requirement), folder / source.name)


def setup(app: Sphinx) -> None:
    app.add_directive("rerun", Rerun)
    app.add_directive("notebook-links", NotebookLinks)
    app.connect("build-finished", _write_downloads)
