"""What an executed notebook or a report shows, as labelled pieces of text."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag

from she.notebook import first_cell
from she.notebook.catalogue import read_document
from she.notebook.records import Record, read_records
from she.running.report import markdown_parser

NUMBER = re.compile(r"(?<![\w.])[-−]?(?:\d+\.?\d*|\.\d+)(?:e[-−+]?\d+)?%?")
STATEMENT = "the statement of "  # and then the label of a claim
_LARGEST = 200_000_000  # bytes


@dataclass
class Shown:
    """One run, as a file presents it.

    Attributes:
        parameters: Each value as it would be typed.
        first_cell: The values that a notebook's own code sets, which should be the same.
        results: Values, rows of tables, verdicts and printed text, by a label for the reader.
        wording: Captions, statements and the like, which another version may put differently.
        exact: The numbers that were recorded in full, by label.
        images: Each figure's PNG, in base 64.
        cells: The text and code around the results.
    """

    is_report: bool
    name: str = ""
    version: str = ""
    commit: str = ""
    matplotlib: str = ""
    command: str = ""
    parameters: dict[str, str] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    first_cell: dict[str, Any] = field(default_factory=dict)
    results: dict[str, str] = field(default_factory=dict)
    wording: dict[str, str] = field(default_factory=dict)
    exact: dict[str, list[float]] = field(default_factory=dict)
    images: dict[str, str] = field(default_factory=dict)
    cells: list[str] = field(default_factory=list)


def read_run(path: Path) -> Shown:
    """Read a notebook or a report, whatever the file is called, or raise ``ValueError``."""
    if not path.is_file() or path.stat().st_size > _LARGEST:
        raise ValueError(f"FILE must be an existing file of under 200 MB; got {str(path)!r}")
    try:
        text = path.read_text(encoding="utf-8-sig")
        shown = from_notebook(read_document(path)) if text[:99].lstrip()[:1] == "{" else None
        shown = shown or from_report(text)
    except (ValueError, LookupError, TypeError, AttributeError):
        shown = None
    if not shown or not all(isinstance(each, str) and each for each in (shown.name, shown.version)):
        raise ValueError(
            f"{path.name} holds no record of a run: give a notebook that has been executed, "
            "or the report that 'she run' wrote"
        )
    return shown


def from_notebook(document: Mapping[str, Any]) -> Shown:
    records = read_records(document)
    shown = Shown(
        is_report=False,
        name=records.name,
        version=records.version,
        commit=str(document["metadata"].get("she", {}).get("commit") or ""),
        matplotlib=str(records.libraries.get("matplotlib", "")),
        parameters={str(p["name"]): str(p["text"]) for p in records.parameters},
        given={p["name"] for p in records.parameters if p.get("given")},
    )
    for cell in document["cells"]:
        source = "".join(cell["source"])
        if first_cell.sets_parameters(cell):
            lines = first_cell.assignments(source).items()
            shown.first_cell |= {name: line.value for name, line in lines if line.is_literal}
        elif cell.get("id") != "install":  # a download gains this cell, which looks for she
            shown.cells.append(source.strip())
        printed = []
        for output in cell.get("outputs", ()):
            data = {kind: "".join(text) for kind, text in output.get("data", {}).items()}
            if record := output.get("metadata", {}).get("she"):
                _add_output(shown, record, data)
            elif output["output_type"] == "error":
                _put(shown.results, "an error", str(output["ename"]))
            elif "image/png" in data:
                _put(shown.images, "a picture", data["image/png"])
            elif output.get("name") != "stderr":
                printed.append("".join(output.get("text", "")) or _best_text(data))
        _add_printed(shown, printed)
    return shown


def from_report(html: str) -> Shown:
    page = BeautifulSoup(html, "html.parser")
    title = re.fullmatch(r"(.+): a run of she-companion (\S+)", _text(page.title))
    if title is None:
        raise ValueError
    named, made_by = page.select_one("#parameters[data-notebook]"), _text(page.footer)
    commit = re.search(r"she-companion \S+, commit (\w+(-dirty)?)", _text(page.body))
    shown = Shown(
        is_report=True,
        name=str(named["data-notebook"]) if named else title[1],
        version=title[2],
        commit=commit[1] if commit else "",
        matplotlib="".join(re.findall(r"matplotlib (\S+?)\.?(?:\s|$)", made_by)[:1]),
        command=_text(page.select_one(".command")),
        cells=[_text(each) for each in page.select(".prose, .highlight")],
    )
    for row in page.select("#parameters tr:has(td)"):
        name, value = (cell.get_text() for cell in row.select("td")[:2])
        shown.parameters[name] = value
        shown.wording[f"parameter {name}"] = " | ".join(map(_text, row.select("td")))
        shown.given |= {name} if row.has_attr("data-given") else set()
    cited = re.findall(r", (seed \S+)\. Command:", _text(page.body))
    shown.wording["the seed in the citation"] = ", ".join(cited)
    for block in page.select("[data-result]"):
        _add_block(shown, str(block["data-result"]), block)
    for outputs in page.select(".outputs"):
        _add_printed(shown, [each.get_text() for each in outputs.select(".printed")])
    # A report of version 0.1.0 does not label its results.
    for block in page.select("body > pre:not([class]), body > .wide:has(table:not(#parameters))"):
        label = "value " + _text(block).partition(": ")[0] if block.name == "pre" else "a table"
        _add_block(shown, "verdicts" if block.select("#verdicts") else label, block)
    return shown


def _add_output(shown: Shown, record: Record, data: dict[str, str]) -> None:
    kind = "figure" if record["kind"] == "slider" else record["kind"]
    label = {"claims": "verdicts"}.get(kind) or f"{kind} {record.get('key', '')}".strip()
    label = label.replace("_", " ")
    if "image/png" in data:
        _put(shown.images, label, data.pop("image/png"))
    if kind == "value":
        _put(shown.results, label, data.pop("text/plain"))
        shown.exact[label] = _floats([record["value"]])
    elif kind in ("table", "claims"):
        block = BeautifulSoup(markdown_parser().render(data.pop("text/markdown")), "html.parser")
        keys = [claim["key"] for claim in record.get("claims", ())]
        for row, key in zip(block.select("tr:has(td)"), keys, strict=False):
            row["data-key"] = key
        _add_block(shown, label, block)
        shown.exact[label] = _floats(record.get("numbers", ()))
        for claim in record.get("claims", ()):
            numbers = (claim[part] for part in ("predicted", "measured", "standard_error"))
            shown.exact[f"claim {claim['key']}"] = _floats(numbers)
    for form, text in data.items():
        _put(shown.wording, f"{label} ({form})", text)


def _add_block(shown: Shown, label: str, block: Tag) -> None:
    """Add one result, given as HTML: a table row by row, and what is left as its wording."""
    label = label.replace("_", " ")
    for image in block.select("img"):
        _put(shown.images, label, str(image.get("src")).partition("base64,")[2])
    for number, row in enumerate(block.select("tr:has(td)"), start=1):
        cells = [_text(cell) for cell in row.extract().select("td")]
        if label == "verdicts":
            name = f"claim {row.get('data-key') or repr(cells[0][:60])}"
            _put(shown.wording, STATEMENT + name, cells[0])
            _put(shown.results, name, "predicted {}, measured {}: {}".format(*cells[1:]))
        else:
            _put(shown.results, f"{label}, row {number}", " | ".join(cells))
    if block.name == "pre":
        _put(shown.results, label, _text(block))
    else:
        _put(shown.wording, f"the text of {label}", _text(block))


def _add_printed(shown: Shown, pieces: list[str]) -> None:
    """Add what one cell printed, under its first words, which stay if other cells are added."""
    text = " ".join(re.sub(r"\b0x[0-9a-f]+", "", "".join(pieces)).split())
    if text:
        words = re.findall(r"[^\W\d]\S*", NUMBER.sub("", text))
        _put(shown.results, f"the output {' '.join(words[:3])!r}", text)


def _best_text(data: Mapping[str, str]) -> str:
    """What Jupyter would show of an output."""
    if "text/html" in data:
        page = BeautifulSoup(data["text/html"], "html.parser")
        return page.get_text(" ") + "\n"
    return (data.get("text/markdown") or data.get("text/plain", "")) + "\n"


def _put(items: dict[str, str], label: str, text: str) -> None:
    name, count = label, 1
    while name in items:
        count += 1
        name = f"{label} ({count})"
    items[name] = text


def _text(element: Tag | None) -> str:
    return " ".join(element.get_text().split()) if element else ""


def _floats(values: Iterable[Any]) -> list[float]:
    return [float(value) for value in values if isinstance(value, int | float)]
