"""Which edition this is: its citation, its versions and run times, and its custom values."""

import os
import platform
import re
from datetime import UTC, datetime
from importlib.metadata import version

from docutils import nodes
from sphinx.application import Sphinx

from she import __version__
from she.publishing.site import elements as el
from she.publishing.site.book import book_of, is_print
from she.running.provenance import commit

SUBTITLE = "An executable companion to a paper by Cialenco and Kim"
_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "seaborn", "papermill", "jupyter-book")


def edition(app: Sphinx) -> str:
    """Such as "version 0.1.0, commit 0bc6447d21e5"."""
    words = [f"version {__version__}"]
    if made_from := commit():
        digits, _, dirty = made_from.partition("-")
        words.append(f"commit {digits[:12]}" + (" with local changes" if dirty else ""))
    if book_of(app).changes():
        words.append("custom edition")
    return ", ".join(words)


def site_address(app: Sphinx) -> str:
    """The published site's address with a final slash, or "" if it is not known."""
    repository = book_of(app).repository
    address = app.config.html_baseurl or (repository.site if repository else "")
    return address and address.rstrip("/") + "/"


def _for_bibtex(text: str) -> str:
    return re.sub(r"([&%$#_])", r"\\\1", text)


class BookCitation(el.BookDirective):
    """``{book-citation} text``, ``bibtex``, or the label of one result."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        app, form = self.env.app, self.arguments[0]
        author, year = self.config.author, datetime.now(UTC).year
        title = f"{self.config.html_title}: {SUBTITLE[0].lower()}{SUBTITLE[1:]}"
        note = edition(app).capitalize()
        url = site_address(app) or (self.book.repository.url if self.book.repository else "")
        if form == "bibtex":
            fields = {
                "author": f"{{{_for_bibtex(author)}}}",
                "title": f"{{{_for_bibtex(title)}}}",
                "year": year,
                "note": note,
                "url": url,
            }
            lines = ",\n".join(f"  {key} = {{{text}}}" for key, text in fields.items() if text)
            return [el.code_block(f"@misc{{she_companion,\n{lines}\n}}", "bibtex", "citation-text")]
        text = f"{author} ({year}). {title}. {note}."
        if form == "text":
            return [el.code_block(f"{text} {url}".strip(), "none", "citation-text")]
        if form not in self.book.entries:
            raise self.error(f"expected text, bibtex or the label of an earlier result, got {form}")
        page = self.env.domaindata["std"]["labels"][form][0]
        text = f"{self.book.entries[form].name} in: {text} {site_address(app)}{page}.html#{form}"
        return [el.code_block(text, "none", "citation-text")]


class BuildVersions(el.BookDirective):
    def run(self) -> list[nodes.Node]:
        facts = {
            "This book": edition(self.env.app),
            "Built on": f"{datetime.now(UTC):%Y-%m-%d}",
            "Machine": f"{platform.system()}, {platform.machine()}, {os.cpu_count()} cores",
            "Python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        }
        rows = [el.row(*fact) for fact in facts.items()]
        return [el.table(el.row("Part", "Version"), rows, "build-facts")]


class BuildTimes(el.BookDirective):
    def run(self) -> list[nodes.Node]:
        rows = []
        for name, records in self.book.records.items():
            seeds = [each["text"] for each in records.parameters if each["name"] == "seed"]
            page = el.link(self.env.docname, f"notebooks/{name}", name, "doc")
            rows.append(el.row(page, seeds, str(len(records.claims)), f"{records.seconds:.1f}"))
        runs = self.book.records.values()
        claims, seconds = sum(len(r.claims) for r in runs), sum(r.seconds or 0 for r in runs)
        rows.append(el.row(el.strong("All"), "", str(claims), f"{seconds:.1f}"))
        return [el.table(el.row("Notebook", "Seed", "Claims", "Seconds"), rows, "build-facts")]


def _announce_custom_edition(app: Sphinx, doctree: nodes.document) -> None:
    book, section = book_of(app), doctree.next_node(nodes.section)
    changes = book.changes()
    if not changes or section is None or (is_print(app) and app.env.docname != app.config.root_doc):
        return
    values = []
    for (parameter, text), names in changes.items():
        owners = sum(p["name"] == parameter for r in book.records.values() for p in r.parameters)
        others = [name for name in book.records if name not in names]
        if len(names) == owners > 1:
            where = " (throughout)"
        elif owners == len(book.records) and len(others) < len(names):
            where = f" (except in {', '.join(others)})"
        else:
            where = f" (in {', '.join(names)})"
        values.append(el.span(el.code(f"{parameter} = {text}"), where))
    notice = el.paragraph(
        el.strong("Custom edition."),
        " Figures, measured numbers and verdicts were computed with ",
        *el.joined(values),
        ". The prose was written for the default values.",
    )
    section.insert(1, nodes.container("", notice, classes=["custom-edition"]))


def setup(app: Sphinx) -> None:
    app.add_directive("book-citation", BookCitation)
    app.add_directive("build-versions", BuildVersions)
    app.add_directive("build-times", BuildTimes)
    app.connect("doctree-read", _announce_custom_edition)
