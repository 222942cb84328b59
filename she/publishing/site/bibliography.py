"""Citations by author and year, and a bibliography that is looked up in the same way."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pybtex.plugin
import sphinxcontrib.bibtex.plugin
from pybtex.database import Entry
from pybtex.richtext import HRef, Tag, Text
from pybtex.style import FormattedEntry
from pybtex.style.formatting import BaseStyle
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

_STYLE = "she"


def _parentheses() -> BracketStyle:
    return BracketStyle(left="(", right=")", sep="; ")


@dataclass
class _Citations(AuthorYearReferenceStyle):
    bracket_textual: BracketStyle = field(default_factory=_parentheses)
    bracket_parenthetical: BracketStyle = field(default_factory=_parentheses)


class _Entries(BaseStyle):
    """Surnames (year). Title. Where it appeared. Its address. A missing field is left out."""

    def __init__(self) -> None:
        super().__init__()
        self.sort = lambda entries: sorted(entries, key=_lead)

    def format_entry(self, label: str, entry: Entry, bib_data: Any = None) -> FormattedEntry:
        sentences = [Text(part, ".") for part in (_lead(entry), *_details(entry))]
        return FormattedEntry(entry.key, Text(" ").join(sentences), label)


def _lead(entry: Entry) -> str:
    *others, last = (str(Text.from_latex(" ".join(p.last_names))) for p in entry.persons["author"])
    names = f"{', '.join(others)} and {last}" if others else last
    return f"{names} ({entry.fields.get('year', 'n.d.')})"


def _details(entry: Entry) -> Iterator[Any]:
    def text(name: str) -> Text:
        return Text.from_latex(re.sub("(?<!-)--(?!-)", "–", entry.fields.get(name, "")))

    fields = entry.fields
    if "title" in fields:
        yield Tag("em", text("title")) if entry.type == "book" else text("title")
    if "edition" in fields:
        yield Text(text("edition"), " edition")
    if "journal" in fields:
        issue = f"({text('number')})" if "number" in fields else ""
        pages = f", {text('pages')}" if "pages" in fields else ""
        yield Text(Tag("em", text("journal")), f" {text('volume')}{issue}".rstrip(), pages)
    if "series" in fields:
        yield f"{text('series')} {text('volume')}".rstrip()
    yield from (text(name) for name in ("publisher", "howpublished", "note") if name in fields)
    if "isbn" in fields:
        yield f"ISBN {fields['isbn']}"
    if "eprint" in fields:
        yield HRef(f"https://arxiv.org/abs/{fields['eprint']}", f"arXiv:{fields['eprint']}")
    if "doi" in fields:
        yield HRef(f"https://doi.org/{fields['doi']}", f"doi:{fields['doi']}")
    if "url" in fields:
        yield HRef(fields["url"], fields["url"])


def setup(app: Sphinx) -> None:
    pybtex.plugin.register_plugin("pybtex.style.formatting", _STYLE, _Entries)
    referencing = "sphinxcontrib.bibtex.style.referencing"
    sphinxcontrib.bibtex.plugin.register_plugin(referencing, _STYLE, _Citations)
