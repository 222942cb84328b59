"""Execute notebooks with papermill, always afresh: there is no cache to go stale."""

import json
import logging
import re
import tempfile
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from tqdm import tqdm

from she.notebook.catalogue import Notebook, catalogue, read_document, source_root
from she.notebook.first_cell import with_values
from she.running.kernel import Kernel
from she.running.progress import Progress
from she.running.provenance import commit
from she.threads import cores

_AT_ONCE = 2
_SAVE_EXPORTS = """\
if "she.notebook.run" in __import__("sys").modules:
    __import__("she.notebook.run").notebook.run.save_exports(globals(), {folder!r})"""

# What papermill logs about a dead kernel is raised as well, and is reported once.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class NotebookError(RuntimeError):
    """A notebook did not run cleanly. The message is one line."""


def execute_book(
    root: Path, folder: Path, overrides: Mapping[str, Mapping[str, Any]] | None = None
) -> None:
    """Execute every notebook of the book in ``root``, and write each as ``folder/NAME.ipynb``.

    Its figures and tables go in ``folder/NAME/``. ``overrides`` holds converted parameters by
    notebook. A failing cell raises ``NotebookError``, and so does a warning in a notebook that runs
    at its defaults.
    """
    root = root.resolve()
    jobs = [
        Job(each, (overrides or {}).get(name, {}), exports=folder / name)
        for name, each in catalogue(root).items()
    ]
    folder.mkdir(parents=True, exist_ok=True)
    with closing(execute(jobs)) as finished:
        for count, (job, executed) in enumerate(finished, start=1):
            name, seconds = job.notebook.name, executed.metadata.papermill.duration
            warnings = warnings_in(executed)
            if warnings and not job.notebook.changed(job.values):
                raise NotebookError(f"{name} warns at its default parameters: {warnings[0]}")
            nbformat.write(executed, folder / f"{name}.ipynb")
            tqdm.write(f"[{count}/{len(jobs)}] {name} ({seconds:.1f} s)")
            for warning in warnings:
                tqdm.write(f"    {warning}")


class Job:
    """One notebook to execute at converted parameters.

    Its figures and tables are written in the folder ``exports``, in place of any earlier ones.
    """

    def __init__(
        self, notebook: Notebook, values: Mapping[str, Any], exports: Path | None = None
    ) -> None:
        self.notebook = notebook
        self.values = dict(values)
        self.exports = exports
        self._kernel: Kernel | None = None

    def run(self, before_cell: Callable[..., None]) -> NotebookNode:
        name, copy = self.notebook.name, self.notebook.copy
        root = source_root() if copy else self.notebook.path.resolve().parents[1]
        document = self._document()
        with tempfile.TemporaryDirectory(prefix="she-", ignore_cleanup_errors=True) as scratch:
            self._kernel = Kernel(root.resolve(), Path(scratch), copy)
            try:
                executed = papermill.execute_notebook(
                    document,
                    None,
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    km=self._kernel,
                    on_cell_start=before_cell,
                )
            except papermill.PapermillExecutionError as error:
                raise NotebookError(_explain(name, error)) from None
            except DeadKernelError:
                raise NotebookError(f"{name}: Python died, perhaps for lack of memory") from None
            finally:
                self._kernel.close()
        if self.exports:
            saving = executed.cells.pop()
            code = [cell for cell in executed.cells if cell.cell_type == "code"]
            code[-1].outputs += saving.outputs  # warnings, if there are any
        executed.metadata.papermill.parameters = self.values
        executed.metadata.setdefault("she", {})["commit"] = commit()
        return _tidy(executed)

    def _document(self) -> NotebookNode:
        """The notebook with its values in its first cell, and a last one that saves exports."""
        text = json.dumps(with_values(read_document(self.notebook.path), self.values))
        document = nbformat.v4.upgrade(nbformat.reads(text, as_version=4))
        if self.exports:
            self.exports.mkdir(parents=True, exist_ok=True)
            for earlier in [*self.exports.glob("figure-*.*"), *self.exports.glob("table-*.*")]:
                earlier.unlink()
            saving = _SAVE_EXPORTS.format(folder=str(self.exports.resolve()))
            document.cells.append(nbformat.v4.new_code_cell(saving))
        return document

    def stop(self) -> None:
        if self._kernel is not None:
            self._kernel.stop_now()


def execute(jobs: Sequence[Job]) -> Generator[tuple[Job, NotebookNode], None, None]:
    """Yield each job with its executed notebook as it ends. No kernel outlives the generator."""
    stopping = threading.Event()
    progress = Progress(sum(job.notebook.cells + bool(job.exports) for job in jobs))

    def before_cell(**_: object) -> None:
        if stopping.is_set():
            raise NotebookError("stopped")
        progress.advance()

    with closing(progress), ThreadPoolExecutor(min(_AT_ONCE, cores())) as pool:
        pending = {pool.submit(job.run, before_cell): job for job in jobs}
        try:
            while pending:
                done, _ = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
                progress.show()
                for future in done:
                    yield pending.pop(future), future.result()
        finally:
            stopping.set()
            pool.shutdown(wait=False, cancel_futures=True)
            for job in pending.values():
                job.stop()


def warnings_in(executed: NotebookNode) -> list[str]:
    """What the cells wrote to standard error, one line for each message."""
    return [" ".join(output.text.split()) for output in _standard_error(executed)]


def _explain(name: str, error: papermill.PapermillExecutionError) -> str:
    message = " ".join(error.evalue.split())
    if error.ename == "ValueError":
        return f"{name}: {message}"
    return f"{name}, cell {error.exec_count}: {error.ename}: {message}"


def _tidy(executed: NotebookNode) -> NotebookNode:
    """Drop the paths of this machine from a notebook that will be shared."""
    for key in ("input_path", "output_path"):
        executed.metadata.papermill.pop(key, None)
    for output in _standard_error(executed):
        output.text = re.sub(r"(?m)^.+?:\d+: (\w*Warning: .*)(\n  .*)?", r"\1", output.text)
    return executed


def _standard_error(executed: NotebookNode) -> list[NotebookNode]:
    outputs = (output for cell in executed.cells for output in cell.get("outputs", ()))
    return [output for output in outputs if output.get("name") == "stderr" and output.text.strip()]
