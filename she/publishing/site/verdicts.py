"""Claims as tables: ``{verdicts}`` for one notebook, and the parts of the page "What holds"."""

from collections.abc import Iterator

from docutils import nodes
from sphinx.application import Sphinx

from she.browser.slots import evidence_note, slot, verdict_note
from she.notebook.records import Record
from she.publishing.site import elements as el
from she.publishing.site.book import book_of
from she.publishing.site.statements import add_label
from she.publishing.site.topics import (
    EQUATION,
    OWN,
    PASSAGE,
    SLIP,
    THEOREM,
    Topic,
    topic_of,
    topics,
)

_COLUMNS = ("statement", "predicted", "measured", "verdict")
_ADVICE = {
    "agrees": "Holds as printed",
    "disagrees": "Needs a correction",
    "inconclusive": "Not settled by this run",
    "does not apply": "Not tested at these parameters",
}


def _badge(verdict: str, text: str) -> nodes.inline:
    return el.span(el.strong(text), style=f"verdict {nodes.make_id(verdict)}")


def _note(text: str) -> list[el.Inline]:
    """A small second line in a cell."""
    return [el.tex(r"\newline{\footnotesize"), " ", el.span(text, style="aside"), el.tex("}")]


def _verdicts_label(notebook: str) -> str:
    return nodes.make_id(f"verdicts-{notebook}")


class _Claims(el.BookDirective):
    def cells(self, topic: Topic, claim: Record) -> list[list[el.Inline]]:
        """The prediction, the measurement with its kind of evidence, and the verdict."""
        verdict: list[el.Inline] = [_badge(claim["verdict"], claim["verdict"])]
        if note := verdict_note(claim, topic.printed):
            verdict += _note(note)
        return [
            [el.datum(claim["predicted_text"])],
            [el.datum(claim["measured_text"]), *_note(evidence_note(claim))],
            verdict,
        ]

    def linked(self, topic: Topic, text: str = "") -> el.Inline:
        """The topic's name, linked to its statement if a page that was read before has it."""
        if topic.label in self.env.domaindata["std"]["labels"]:
            return el.link(self.env.docname, topic.label, text or topic.name)
        return text or topic.name

    def chapter(self, notebook: str) -> nodes.Node:
        """A link to the verdicts in the notebook's chapter."""
        page, label = f"book/{notebook}", _verdicts_label(notebook)
        parts = self.config.external_site_map.root.subtrees
        chapters = [str(item) for part in parts if part.numbered for item in part.files()]
        text = f"Ch.\N{NBSP}{chapters.index(page) + 1}" if page in chapters else "Chapter"
        if label in self.env.domaindata["std"]["labels"]:
            return el.link(self.env.docname, label, text)
        return el.link(self.env.docname, page, text, "doc")

    def slips(self, topic: Topic) -> list[str]:
        """The labels of the slips whose titles name the topic: "Lemma A.1", "Section 5"."""
        name = " ".join(topic.name.split()[-2:])
        return [
            label
            for label, entry in self.book.entries.items()
            if label.startswith("slip-") and name in "".join(n.astext() for n in entry.title)
        ]

    def titled(self, label: str) -> list[el.Inline]:
        """A link to a correction or a slip, followed by its title."""
        entry = self.book.entries[label]
        title = [node.deepcopy() for node in entry.title]
        return [el.link(self.env.docname, label, entry.name), ": " if title else "", *title]


class Verdicts(_Claims):
    """The claims of one notebook."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        records = self.records(self.arguments[0])
        rows = []
        for claim in records.claims.values():
            topic = topic_of(claim["result"], self.book.entries)
            # A label may be stated further on, so Sphinx names it once every page is read.
            own = topic.origin >= SLIP and topic.label
            lead = self.markdown(f"{{ref}}`{topic.label}`" if own else claim["result"])
            if own and topic.origin == SLIP:
                lead = [el.link(self.env.docname, topic.label, "Slip")]
            parts = [self.markdown(claim["statement"]), *self.cells(topic, claim)]
            statement, *cells = (
                el.span(*part, style=slot(records.name, "claim", claim["key"], name))
                for name, part in zip(_COLUMNS, parts, strict=True)
            )
            rows.append(el.row([el.strong(*lead, "."), " ", statement], *cells))
        if not rows:
            raise self.error(f"{records.name} records no claims")
        header = el.row(*map(str.capitalize, _COLUMNS))
        table = el.table(header, rows, "claims", widths=(50, 15, 20, 15))
        if self.env.docname != f"book/{records.name}":
            return [table]
        label = _verdicts_label(records.name)
        add_label(self.env, label, "the verdicts")
        return [nodes.target(ids=[label]), table]


class SafeToCite(_Claims):
    """The paper's results, sorted by whether they hold as printed."""

    def run(self) -> list[nodes.Node]:
        found = [t for t in topics(self.book.records, self.book.entries) if t.origin <= PASSAGE]
        cards = []
        for verdict, advice in _ADVICE.items():
            if chosen := [topic for topic in found if topic.verdict == verdict]:
                lines = self._remedies(chosen) if verdict == "disagrees" else self._names(chosen)
                items = nodes.bullet_list("", *(nodes.list_item("", line) for line in lines))
                heading = el.paragraph(_badge(verdict, advice))
                cards.append(nodes.container("", heading, items, classes=["advice"]))
        return [nodes.container("", *cards, classes=["at-a-glance"])]

    def _names(self, chosen: list[Topic]) -> Iterator[nodes.paragraph]:
        for topic in chosen:
            if topic.origin != EQUATION:
                slips = [el.link(self.env.docname, label, "a slip") for label in self.slips(topic)]
                caveat = [", but for ", *el.joined(slips, " and ")] if slips else []
                yield el.paragraph(self.linked(topic), *caveat)
        if links := [self.linked(t, t.name.split()[-1]) for t in chosen if t.origin == EQUATION]:
            yield el.paragraph("Equations ", *el.joined(links))

    def _remedies(self, chosen: list[Topic]) -> Iterator[nodes.paragraph]:
        """Each topic with the corrections that name it, or else with the chapter that tests it."""
        for topic in chosen:
            corrections = [
                el.link(self.env.docname, label, entry.name)
                for label, entry in self.book.entries.items()
                if label.startswith("correction-") and topic.name.split()[-1] in entry.mentions
            ]
            if corrections:
                remedy = [": cite it with ", *el.joined(corrections, " and ")]
            else:
                failed = (name for name, claim in topic.claims if claim["verdict"] == "disagrees")
                remedy = [": see ", self.chapter(next(failed))]
            yield el.paragraph(self.linked(topic), *remedy)


class Findings(_Claims):
    """``{findings} correction`` or ``{findings} slip``: a list of them all, with their titles."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        labels = [label for label in self.book.entries if label.startswith(f"{self.arguments[0]}-")]
        items = [nodes.list_item("", el.paragraph(*self.titled(label))) for label in labels]
        return [nodes.bullet_list("", *items)] if items else []


class WhatHolds(_Claims):
    """Every claim of the book in one table, under the statement that it tests."""

    def run(self) -> list[nodes.Node]:
        rows = []
        for topic in topics(self.book.records, self.book.entries):
            rows.append(el.row(self._heading(topic), style="topic", width=5))
            for notebook, claim in topic.claims:
                statement = self.markdown(claim["statement"])
                rows.append(el.row(statement, *self.cells(topic, claim), self.chapter(notebook)))
        header = el.row("Statement", "Predicted", "Measured", "Verdict", "Link")
        return [el.table(header, rows, "claims what-holds", widths=(43, 14, 19, 14, 10))]

    def _heading(self, topic: Topic) -> list[el.Inline]:
        titled = topic.label in self.book.entries
        words: list[el.Inline] = [
            el.strong(*self.titled(topic.label) if titled else [self.linked(topic)])
        ]
        if topic.origin <= PASSAGE:
            slipped = topic.verdict == "agrees" and self.slips(topic)
            advice = "Holds, but for a slip" if slipped else _ADVICE[topic.verdict]
            words += [el.tex(r"\quad---\quad"), " ", _badge(topic.verdict, advice)]
        elif topic.origin == OWN and not titled:
            words = [el.strong(f"{topic.name}: further checks")]
        return words


def _flag_statements(app: Sphinx, doctree: nodes.document) -> None:
    """Warn in the box of a result that fails a test: a link may lead a reader straight to it."""
    book = book_of(app)
    found = topics(book.records, book.entries)
    failed = {t.label for t in found if t.origin == THEOREM and t.verdict == "disagrees"}
    for box in doctree.findall(nodes.admonition):
        if box.get("label") in failed:
            summary = el.link(app.env.docname, "what_holds", "What holds")
            badge = _badge("disagrees", _ADVICE["disagrees"])
            box += el.paragraph(badge, " before it is cited: see ", summary, ".", style="flag")


def setup(app: Sphinx) -> None:
    app.add_directive("verdicts", Verdicts)
    app.add_directive("safe-to-cite", SafeToCite)
    app.add_directive("findings", Findings)
    app.add_directive("what-holds", WhatHolds)
    app.connect("doctree-read", _flag_statements)
