"""Run the installed notebook at a file's parameters, and say what came of it."""

import contextlib
import re
from pathlib import Path
from typing import Any

from she import __version__
from she.notebook.catalogue import Notebook, find
from she.running.execute import Job, execute
from she.running.provenance import commit, repository
from she.running.report import report
from she.running.verify.comparing import compare
from she.running.verify.reading import Shown, from_notebook, from_report, read_run

_LISTED = 20
_TEXT = "the text or the code"
# Executed notebooks of this version do not record their commit.
_RELEASED = {"0.1.0": "e106a22"}


def verify(path: Path) -> bool:
    """Print whether the run in ``path`` is reproduced. A ``ValueError`` refuses the file."""
    file = read_run(path)
    if file.version != __version__:
        _say(_other_version(file))
    try:
        notebook = find(file.name)
        values = _values(file, notebook)
    except ValueError as error:
        raise ValueError(f"the run in {path.name} cannot be repeated here: {error}") from None
    _say(f"Repeating: {notebook.command(values)}")
    [(_, executed)] = execute([Job(notebook, values)])
    fresh = recorded = from_notebook(executed)
    if file.is_report:
        fresh = from_report(report(notebook, executed))
    result = compare(file, fresh, [number for each in recorded.exact.values() for number in each])
    differences = _misstated(file, fresh, notebook) | result.differences

    _list("differs", differences)
    _list("differs only by rounding", result.rounded)
    if file.version == __version__ and file.cells != fresh.cells and _TEXT not in differences:
        _say("The file's text or code is not the installed notebook's. Only results were compared.")
    if not result.pictures_compared:
        _say("The pictures were not compared, since another version drew them.")
    if not differences and not result.compared:
        raise ValueError(f"{path.name} shows no number to compare")
    if not differences:
        _say(f"Reproduced: all {result.compared} numbers agree.")
        return True
    if file.version == __version__ and file.commit not in ("", commit()):
        _say(f"The file was made at another commit. {_how_to_install(file)}")
    _say(f"Not reproduced: {len(differences)} difference{'s' * (len(differences) > 1)}.")
    return False


def _values(file: Shown, notebook: Notebook) -> dict[str, Any]:
    """The values to give: one that the file's version had as its default may be ours no longer."""
    if own := [name for name in file.parameters if name not in notebook.parameters]:
        raise ValueError(f"it is of an edited copy, with a parameter {own[0]!r} of its own")
    values = notebook.resolve(file.parameters)
    changed = notebook.changed(values)
    return {name: value for name, value in values.items() if name in file.given or name in changed}


def _misstated(file: Shown, fresh: Shown, notebook: Notebook) -> dict[str, tuple[str, str]]:
    """The places where a file misstates the run that it records."""
    found = {}
    for name, value in file.first_cell.items():
        if name in file.parameters:
            convert = notebook.parameters[name].convert
            with contextlib.suppress(ValueError):
                if convert(value) == convert(file.parameters[name]):
                    continue
            found[f"{name} in the first cell"] = (repr(value), file.parameters[name])
    if file.version == __version__ and _options(file.command) != _options(fresh.command):
        found["the command"] = (file.command, fresh.command)
    # A notebook is there to be edited. A report is not, unless it says that it is of a copy.
    same_source = file.is_report and (file.commit, file.command) == (fresh.commit, fresh.command)
    if same_source and file.version == __version__ and file.cells != fresh.cells:
        found[_TEXT] = (" ".join(file.cells), " ".join(fresh.cells))
    return found


def _options(command: str) -> str:
    """A command's parameters, without the quoting that differs between systems."""
    return re.sub(r"""["'^\\]""", "", command.partition(" -p ")[2])


def _other_version(file: Shown) -> str:
    return (
        f"The file was made by version {file.version} of she-companion, and this is {__version__}, "
        f"whose numbers may differ. {_how_to_install(file)}"
    )


def _how_to_install(file: Shown) -> str:
    # This goes into a command that the reader will paste, so only a hash is taken from the file.
    made_at = re.match(r"[0-9a-f]{7,40}", file.commit or _RELEASED.get(file.version, ""))
    lead = "To get that version, run this in a new environment"
    if made_at and (address := repository()):
        package = f"she-companion[book] @ git+{address}@{made_at[0]}"
        return f'{lead}:\n    python -m pip install "{package}"'
    return (
        f"{lead}, in a clone of the repository:\n"
        f"    git checkout {made_at[0] if made_at else 'THE_COMMIT_OF_THAT_VERSION'}\n"
        '    python -m pip install -c constraints.txt ".[book]"'
    )


def _list(verb: str, items: dict[str, tuple[str, str]]) -> None:
    for label, pair in list(items.items())[:_LISTED]:
        first = next((k for k, (a, b) in enumerate(zip(*pair, strict=False)) if a != b), 0)
        start = max(0, first - 80)
        theirs, ours = (" ".join(text[start : start + 160].split()) or "nothing" for text in pair)
        _say(f"  {' '.join(label.split())} {verb}")
        _say(f"    in the file: {theirs}\n    here:        {ours}")
    if len(items) > _LISTED:
        _say(f"  and {len(items) - _LISTED} more")


def _say(text: str) -> None:
    """Print text that may come from the file, without codes that would steer the terminal."""
    print("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text))
