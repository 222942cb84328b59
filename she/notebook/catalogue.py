"""Where the book's source is, and which notebooks it has."""

import json
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from she.notebook.parameters import Parameter, as_typed, declared, unknown

# Tells a kernel which book its notebook belongs to.
SOURCE_VARIABLE = "SHE_SOURCE"


@dataclass(frozen=True)
class Notebook:
    """An unexecuted notebook. ``quick`` holds the small sizes at which the tests run it."""

    name: str
    path: Path
    title: str
    results: tuple[str, ...]
    parameters: dict[str, Parameter]
    quick: dict[str, Any]
    cells: int

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    def convert(self, given: Mapping[str, object]) -> dict[str, Any]:
        """Check names, types and ranges, and return the values that were meant."""
        for name in given:
            if name not in self.parameters:
                raise unknown(f"{self.name} parameter", name, self.parameters)
        return {name: self.parameters[name].convert(value) for name, value in given.items()}

    def resolve(self, given: Mapping[str, object]) -> dict[str, Any]:
        """As ``convert``, and check that the files named exist, from the current folder."""
        values = self.convert(given)
        for name, value in self.changed(values).items():
            if self.parameters[name].kind == "path" and value:
                if value.startswith("~"):
                    values[name] = os.path.expanduser(value)
                if not os.path.isfile(values[name]):
                    raise ValueError(f"{name} must be an existing file; got {value!r}")
        return values

    def changed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the converted values that differ from the defaults."""
        return {name: value for name, value in values.items() if value != self.defaults[name]}

    def command(self, values: Mapping[str, Any]) -> str:
        """The shell command that runs the notebook at these converted values."""
        words = ["she", "run", self.name]
        for name, value in self.changed(values).items():
            words += ["-p", name, as_typed(value)]
        return shlex.join(words)


def source_root() -> Path:
    """The folder that holds ``book/`` and ``notebooks/``: in the wheel, or the clone itself."""
    if chosen := os.environ.get(SOURCE_VARIABLE):
        return Path(chosen)
    package = Path(__file__).resolve().parents[1]
    return package / "_source" if (package / "_source").is_dir() else package.parent


def catalogue(root: Path | None = None) -> dict[str, Notebook]:
    """Every notebook by name, in the order of the table of contents."""
    return {name: _read(path) for name, path in _paths(root).items()}


def find(name: str, root: Path | None = None) -> Notebook:
    """The notebook called ``name``, which may be written as ``notebooks/NAME.ipynb``."""
    paths = _paths(root)
    stem = name.removeprefix("notebooks/").removesuffix(".ipynb").replace("-", "_")
    if stem not in paths:
        raise unknown("notebook", name, paths)
    return _read(paths[stem])


def _paths(root: Path | None) -> dict[str, Path]:
    root = root or source_root()
    found = {path.stem: path for path in sorted((root / "notebooks").glob("*.ipynb"))}
    contents = root / "_toc.yml"
    listed = contents.read_text(encoding="utf-8") if contents.exists() else ""
    order = [name for name in re.findall(r"notebooks/(\w+)", listed) if name in found]
    return {name: found[name] for name in [*order, *found]}


def _read(path: Path) -> Notebook:
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        cells = [
            "".join(cell["source"])
            for cell in document["cells"]
            if "parameters" in cell["metadata"].get("tags", ())
        ]
        if len(cells) != 1:
            raise ValueError(f"one cell must be tagged 'parameters'; found {len(cells)}")
        parameters = declared(cells[0])
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    heading = "".join(document["cells"][0]["source"]).partition("\n")[0]
    details = document["metadata"].get("she", {})
    return Notebook(
        name=path.stem,
        path=path,
        title=heading.lstrip("# ").removeprefix("Experiment: "),
        results=tuple(details.get("results", ())),
        parameters=parameters,
        quick=details.get("quick", {}),
        cells=len(document["cells"]),
    )
