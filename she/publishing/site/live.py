"""Running in the page: the form on each chapter, and the Python that the site offers for it."""

import json
import os
import shutil
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import jinja2
from docutils import nodes
from sphinx.application import Sphinx

import she.browser
from she.notebook.catalogue import find
from she.publishing import runtime
from she.publishing.lite import build_lite
from she.publishing.site.book import book_of, is_print
from she.publishing.site.launch import at_edition, install_cell
from she.publishing.site.topics import topic_of
from she.publishing.wheels import wheels

# Names a folder that holds Pyodide, which the site then carries itself.
PYODIDE_VARIABLE = "SHE_PYODIDE"
_FIRST = ("theta", "sigma", "seed")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


@cache
def _wheels(app: Sphinx) -> list[tuple[str, str, bytes]]:
    return wheels(Path(app.srcdir))


def _manifest(app: Sphinx) -> dict[str, Any]:
    """Each file that the browser may fetch, with its address from the site's folder ``python``."""
    base = "pyodide/" if os.environ.get(PYODIDE_VARIABLE) else runtime.official_address()
    files = [
        {"name": name, "url": base + name, **pinned}
        for name, pinned in runtime.pins()["files"].items()
    ]
    files += [
        {"name": name, "url": name, "use": use, **runtime.fingerprint(content)}
        for name, use, content in _wheels(app)
    ]
    return {"files": files, "lock": runtime.pins()["lock"]}


def _form(app: Sphinx, name: str, root: str) -> str:
    book = book_of(app)
    records, parameters = book.records[name], find(name, Path(app.srcdir)).parameters
    first = [parameters[key] for key in _FIRST if key in parameters]
    first += [each for each in parameters.values() if each.kind == "path"]
    claims = records.claims.items()
    setup = {
        "notebook": name,
        "root": root,
        "edition": {p["name"]: p["text"] for p in records.given},
        "printed": [key for key, c in claims if topic_of(c["result"], book.entries).printed],
        "commit": book.commit,
        "first": install_cell(book.repository.requirement if book.repository else None),
    }
    files = [file for file in _manifest(app)["files"] if file["use"] == "page"]
    return _TEMPLATES.get_template("live.html").render(
        name=name,
        first=first,
        others=[each for each in parameters.values() if each not in first],
        texts={p["name"]: p["text"] for p in records.parameters},
        setup=json.dumps(setup),
        megabytes=round(sum(file["size"] for file in files) / 1e6),
        host=urlsplit(files[0]["url"]).hostname or "this site",
    )


def _add_form(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    """Put the form under the title, once the page is HTML, so that search does not index it."""
    folder, _, name = page.partition("/")
    if folder in ("book", "notebooks") and name in book_of(app).records:
        form = _form(app, name, context["content_root"])
        context["body"] = context["body"].replace("</h1>", f"</h1>\n{form}", 1)
        for script in ("live-results.js", "live.js"):
            app.add_js_file(script, loading_method="defer")


def _write_python(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    folder = Path(app.outdir) / "python"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for script in ("python.js", "worker.js"):
        shutil.copyfile(Path(she.browser.__file__).with_name(script), folder / script)
    for name, _, content in _wheels(app):
        (folder / name).write_bytes(content)
    (folder / "manifest.json").write_text(json.dumps(_manifest(app)), encoding="ascii")
    if source := os.environ.get(PYODIDE_VARIABLE):
        (folder / "pyodide").mkdir()
        for name in runtime.pins()["files"]:
            shutil.copyfile(Path(source, name), folder / "pyodide" / name)
    notebooks = {
        name: at_edition(Path(app.srcdir, "notebooks", f"{name}.ipynb"), records)
        for name, records in book_of(app).records.items()
    }
    build_lite(Path(app.outdir) / "lite", notebooks, "../python/python.js")


def _drop_slots(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """On paper nothing is replaced, and a wrapper would keep TeX's line breaks from a table."""
    if not is_print(app):
        return
    for node in list(doctree.findall(nodes.Element)):
        kept = [name for name in node["classes"] if not name.startswith("slot-")]
        if kept != node["classes"]:
            node["classes"] = kept
            if isinstance(node, nodes.inline) and not kept:
                node.parent.replace(node, node.children)


def setup(app: Sphinx) -> None:
    app.add_css_file("live.css", priority=900)
    app.connect("doctree-resolved", _drop_slots)
    app.connect("html-page-context", _add_form)
    app.connect("build-finished", _write_python)
