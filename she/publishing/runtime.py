"""Pyodide, the Python that runs in a reader's browser."""

from pathlib import Path


def require_pyodide(folder: Path) -> Path:
    """The full path of ``folder``, or a ``ValueError`` unless it holds Pyodide."""
    folder = folder.expanduser().resolve()
    if not (folder / "pyodide-lock.json").is_file():
        raise ValueError(f"--pyodide must be a folder that holds Pyodide; got {str(folder)!r}")
    return folder
