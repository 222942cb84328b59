"""Run Jupyter Book over executed notebooks, with every warning an error."""

import re
import subprocess
import sys
from pathlib import Path

from she.running.kernel import child_environment

_JUPYTER_BOOK = [sys.executable, "-P", "-c", "from jupyter_book.cli.main import main; main()"]
_STRICT = ["--warningiserror", "--nitpick", "--keep-going", "--quiet"]


def typeset(
    root: Path,
    executed: Path,
    work: Path,
    builder: str = "html",
    pdf: Path | None = None,
    pyodide: Path | None = None,
) -> Path:
    """Build the book in ``root`` inside ``work``, and return the folder of the result.

    The site offers ``pdf`` as a download, and carries Python from the folder ``pyodide``.
    Any warning raises ``RuntimeError``.
    """
    environment = child_environment(root) | {"SHE_EXECUTED": str(executed), "NO_COLOR": "1"}
    environment |= {"SHE_PDF": str(pdf or ""), "SHE_PYODIDE": str(pyodide or "")}
    options = ["--builder", builder, "--path-output", str(work), *_STRICT]
    answer = subprocess.run(
        [*_JUPYTER_BOOK, "build", str(root), *options],
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if answer.returncode:
        problems = re.findall(r"(?m)^.*\b(?:WARNING|ERROR|CRITICAL): .*$", answer.stderr)
        details = "\n".join(problems) or answer.stderr.strip()
        raise RuntimeError(f"the pages did not build cleanly:\n{details}")
    return work / "_build" / builder
