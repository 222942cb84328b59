"""Excel workbooks (.xlsx): a zip archive of XML, read with the standard library's parser."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from she.tables import limits
from she.tables.body import read_rows
from she.tables.cells import Row
from she.tables.header import NoHeader
from she.tables.table import Table, quote

# A date is stored as a count of days, and only its cell's format tells it from a number.
_BUILT_IN_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]{0,40}\]')


def read_workbook(
    archive: zipfile.ZipFile, sheet: str | None, columns: list[str] | None, decimal: str | None
) -> Table:
    """The table on the named sheet, or on the only visible sheet that holds one."""
    with _as_damage():
        workbook = _Workbook(archive)
    names = [name for name in workbook.paths if name not in workbook.hidden]
    if sheet is not None:
        names = [name for name in workbook.paths if name.casefold() == sheet.casefold()]
    if not names:
        listed = ", ".join(map(quote, workbook.paths)) or "none"
        raise ValueError(f"sheet must name a worksheet of the workbook ({listed}), got {sheet!r}.")

    tables, failures = {}, []
    for name in names:
        try:
            tables[name] = read_rows(_aligned(workbook.rows(name)), None, columns, decimal)
        except NoHeader as error:
            failures.append(f"sheet {quote(name)}, {error}")
        except ValueError as error:
            raise ValueError(f"sheet {quote(name)}, {error}") from None
    if not tables:  # the longest message is that of the sheet most like a table
        raise ValueError(max(failures, key=len))
    if len(tables) > 1:
        listed = ", ".join(map(quote, tables))
        raise ValueError(
            f"the sheets {listed} each hold a table. Choose one with the option sheet."
        )
    [(name, table)] = tables.items()
    if len(workbook.paths) == 1:
        return table
    return replace(table, notes=(f"Only the sheet {quote(name)} was read.", *table.notes))


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise ValueError(f"the workbook cannot be read ({error!r:.99}). Save it again.") from None


class _Workbook:
    """The worksheets' places in the archive, and the strings and formats that they share."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        book = self._parse("xl/workbook.xml")
        links = {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/"),
            )
            for link in self._parse("xl/_rels/workbook.xml.rels")
        }
        self.paths: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            for key, value in sheet.items():
                if key.endswith("}id") and links[value][0] == "worksheet":
                    self.paths[sheet.attrib["name"]] = links[value][1]
        self.hidden = {s.get("name") for s in book.iter() if s.get("state", "visible") != "visible"}

        parts = {kind: path for kind, path in links.values() if path in archive.namelist()}
        self._strings = [_text(item) for item in self._parse(parts.get("sharedStrings"))]
        styles = self._parse(parts.get("styles"))
        is_date = dict.fromkeys(map(str, _BUILT_IN_DATE_FORMATS), True)
        for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
            code = _LITERAL_IN_FORMAT.sub("", custom.get("formatCode", "").lower())
            is_date[custom.attrib["numFmtId"]] = any(letter in code for letter in "dmyhs")
        formats = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        self._date_styles = {str(k) for k, number in enumerate(formats) if is_date.get(number)}

    def _parse(self, path: str | None) -> Element:
        return ElementTree.fromstring(self._archive.read(path) if path else "<absent/>")

    def rows(self, name: str) -> Iterator[Row]:
        """The rows that are not blank, as text, from column A."""
        number = 0
        with _as_damage(), self._archive.open(self.paths[name]) as stream:
            for row in _row_elements(stream):
                number, namespace = int(row.get("r", number + 1)), row.tag.removesuffix("row")
                cells: list[str] = []
                column = -1
                for cell in row:
                    letters = cell.get("r", "").rstrip("0123456789")
                    column = _column(letters) if letters else column + 1
                    if text := self._spell(cell, namespace).strip():
                        cells += [""] * (column + 1 - len(cells))
                        cells[column] = text
                if cells:
                    yield number, cells

    def _spell(self, cell: Element, namespace: str) -> str:
        kind, value = cell.get("t", "n"), cell.findtext(namespace + "v")
        if kind == "inlineStr":
            return "".join(map(_text, cell))
        if not value:
            computed = cell.find(namespace + "f") is None or (kind, value) == ("str", "")
            return "" if computed else "formula with no saved value"
        if kind == "s":
            return self._strings[int(value)]
        if kind != "n":
            return str(value == "1") if kind == "b" else value
        if cell.get("s") in self._date_styles:
            return f"a date or time ({value})"
        # As text, 1.234 might mean 1234; 1.2340 cannot.
        return value + "0" if value[-4:-3] == "." and value[-3:].isdigit() else value


def _row_elements(stream: IO[bytes]) -> Iterator[Element]:
    """A sheet's rows, each dropped from the tree once read. (iterparse is slower.)"""
    builder = ElementTree.TreeBuilder()
    document = builder.start("document", {})
    parser = ElementTree.XMLParser(target=builder)
    while piece := stream.read(16_384):
        parser.feed(piece)
        for data in document.iterfind("*/{*}sheetData"):
            yield from data[:-1]  # the last row may be unfinished
            del data[:-1]
    parser.close()
    yield from document.iterfind("*/{*}sheetData/*")


def _text(string: Element) -> str:
    """A string, plain or in runs of several fonts, without its phonetic guide."""
    return "".join(t.text or "" for path in ("{*}t", "{*}r/{*}t") for t in string.iterfind(path))


@cache
def _column(letters: str) -> int:
    """0 for A, 26 for AA."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"no column is called {letters}")
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def _aligned(rows: Iterator[Row]) -> Iterator[Row]:
    """The rows from the first column in use, if they span no more than the size limit."""
    # Tuples of text, unlike lists, cost the garbage collector nothing however many they are.
    kept: list[tuple[int, tuple[str, ...]]] = []
    first, width = limits.MAX_CELLS, 0
    for number, cells in rows:
        first = first and min(first, next(k for k, cell in enumerate(cells) if cell))
        width = max(width, len(cells))
        limits.require_cells(max(number, len(kept)), width)
        kept.append((number, tuple(cells)))
    return ((number, list(cells[first:])) for number, cells in kept)
