"""From the rows of a text file or a worksheet to a Table, accounting for every row."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from operator import itemgetter

import numpy as np

from she.tables.cells import NumberReader, Row, is_comment, is_number, row_text
from she.tables.header import Header
from she.tables.preamble import Preamble, read_preamble
from she.tables.table import Floats, Table, assemble, quote

# Text takes ten times the memory of numbers, so it is converted this many cells at a time.
_CHUNK_CELLS = 200_000


def read_rows(
    rows: Iterator[Row], separator: str | None, columns: list[str] | None, decimal: str | None
) -> Table:
    """The table in these rows, none of them blank. A worksheet has no `separator`."""
    spaced = separator == " "
    top = read_preamble(rows, columns, spaced)
    header, reader = top.header, NumberReader(decimal, doubt_points=separator == ";")
    numbers, block, skipped = _read_data(top, rows, reader, spaced)
    if header.heads:
        table = _from_wide(top, reader, numbers, block)
    else:
        t = block[:, 2] if "t" in header.roles else None
        kept = {header.roles["x"]: "x", header.roles["u"]: "ux" if header.derivative else "u"}
        names = ",".join(kept.get(k, "skip") for k in range(len(header.names)))
        without_t = f"give {names} as the option columns"
        table = assemble(t, block[:, 0], block[:, 1], lambda k: f"row {numbers[k]}", without_t)

    unused = [
        quote(name) if name else f"column {k + 1} (no name)"
        for k, name in enumerate(header.names)
        if k not in header.heads and k not in header.roles.values()
        if name or any("".join(cells[k : k + 1]) for _, cells in top.data)
    ]
    passed_over = {
        "Read as a title or metadata": _listed([n for n, _ in top.above], "row"),
        "Read as labels or units, with no conversion": _listed([n for n, _ in top.labels], "row"),
        "Passed over as a comment or a repeated header": _listed(skipped, "row"),
        "Columns not used": _listed(unused),
    }
    notes = tuple(f"{what}: {which}." for what, which in passed_over.items() if which)
    title = " ".join(row_text(cells, separator or " ") for _, cells in top.above)[:300].strip()
    return replace(table, derivative=header.derivative, title=title, notes=notes)


def _read_data(
    top: Preamble, rows: Iterator[Row], reader: NumberReader, spaced: bool
) -> tuple[list[int], Floats, list[int]]:
    """The data's row numbers, their values in the order of Header.used, and the rows skipped."""
    names, used = top.header.names, top.header.used
    numbers: list[int] = []
    skipped: list[int] = []
    chunk: list[str] = []
    blocks = []

    def place(k: int) -> str:
        row, column = divmod(k - len(chunk), len(used))
        name = names[used[column]]
        return f"row {numbers[row]}, column {quote(name) if name else used[column] + 1}"

    # Where files were joined, the rows above the data come again.
    above = [names, *(cells for _, cells in top.above + top.labels)]
    repeated = {_key(cells) for cells in above if not is_number(cells[0])}
    # For speed, only a row that begins with one of these is tested for being no data.
    suspect = {"#", "%", " ", "", *(key[:1] for key in repeated)}
    width, pick = len(names), itemgetter(*used)
    for number, cells in chain(top.data, rows):
        if len(cells) != width or cells[0][:1] in suspect:
            if is_comment(cells) or _key(cells) in repeated:
                skipped.append(number)
                continue
            cells = _fitted(number, cells, top.header, spaced)
        if len(chunk) >= _CHUNK_CELLS:
            blocks.append(reader.read(chunk, len(used), place))
            chunk.clear()
        numbers.append(number)
        chunk += pick(cells)
    if not numbers:
        raise ValueError(f"row {top.number}: there are no data below the header.")
    blocks.append(reader.read(chunk, len(used), place))
    return numbers, np.concatenate(blocks).reshape(-1, len(used)), skipped


def _key(cells: list[str]) -> str:
    return "\n".join(map(str.strip, cells)).rstrip()


def _fitted(number: int, cells: list[str], header: Header, spaced: bool) -> list[str]:
    """The row with as many cells as the header, if that loses and shifts nothing."""
    width = len(header.names)
    extra = "".join(cells[width:]).strip()
    if extra and not extra.startswith("#"):
        raise ValueError(
            f"row {number}: {len(cells)} cells stand under a header of {width}. Name every "
            "column. With decimal commas, separate the columns by semicolons or tabs."
        )
    if spaced and len(cells) < width:
        raise ValueError(
            f"row {number}: a cell is empty or missing, since {quote(row_text(cells))} does "
            f"not fill the {width} columns of the header. Fill it in, or remove the row."
        )
    return cells + [""] * (width - len(cells))


def _from_wide(top: Preamble, reader: NumberReader, numbers: list[int], block: Floats) -> Table:
    columns, spelled = [k + 1 for k in top.header.heads], list(top.header.heads.values())
    heads = reader.read(spelled, 1, lambda k: f"row {top.number}, column {columns[k]}")
    down, across = np.repeat(block[:, 0], heads.size), np.tile(heads, len(block))
    t, x = (across, down) if "x" in top.header.roles else (down, across)

    def place(k: int) -> str:
        return f"row {numbers[k // heads.size]}, column {columns[k % heads.size]}"

    return assemble(t, x, block[:, 1:].ravel(), place)


def _listed(items: list[int] | list[str], noun: str = "") -> str:
    more = f" and {len(items) - 8:,} more" if len(items) > 8 else ""
    noun = noun and noun + ("s " if len(items) > 1 else " ")
    return noun + ", ".join(map(str, items[:8])) + more if items else ""
