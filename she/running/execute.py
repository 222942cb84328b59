"""Execute notebooks with papermill, always afresh: there is no cache to go stale."""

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

from she.notebook.catalogue import Notebook, catalogue
from she.running.kernel import Kernel
from she.running.progress import Progress
from she.threads import cores

_AT_ONCE = 2

# What papermill logs about a dead kernel is raised as well, and is reported once.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class NotebookError(RuntimeError):
    """A notebook did not run cleanly. The message is one line."""


def execute_book(
    root: Path, folder: Path, overrides: Mapping[str, Mapping[str, Any]] | None = None
) -> None:
    """Execute every notebook of the book in ``root``, and write each as ``folder/NAME.ipynb``.

    ``overrides`` holds converted parameters by notebook. A failing cell raises ``NotebookError``,
    and so does a warning in a notebook that runs at its defaults.
    """
    root = root.resolve()
    jobs = [Job(each, (overrides or {}).get(name, {})) for name, each in catalogue(root).items()]
    folder.mkdir(parents=True, exist_ok=True)
    with closing(execute(jobs)) as finished:
        for count, (job, executed) in enumerate(finished, start=1):
            name, seconds = job.notebook.name, executed.metadata.papermill.duration
            warnings = warnings_in(executed)
            if warnings and not job.values:
                raise NotebookError(f"{name} warns at its default parameters: {warnings[0]}")
            nbformat.write(executed, folder / f"{name}.ipynb")
            tqdm.write(f"[{count}/{len(jobs)}] {name} ({seconds:.1f} s)")
            for warning in warnings:
                tqdm.write(f"    {warning}")


class Job:
    """One notebook to execute at converted parameters."""

    def __init__(self, notebook: Notebook, values: Mapping[str, Any]) -> None:
        self.notebook = notebook
        self.values = notebook.changed(values)
        self._kernel: Kernel | None = None

    def run(self, before_cell: Callable[..., None]) -> NotebookNode:
        name, path = self.notebook.name, self.notebook.path.resolve()
        with tempfile.TemporaryDirectory(prefix="she-", ignore_cleanup_errors=True) as scratch:
            self._kernel = Kernel(path.parents[1], Path(scratch))
            try:
                executed = papermill.execute_notebook(
                    str(path).replace("{", "{{").replace("}", "}}"),  # it is read as a template
                    None,
                    parameters=self.values,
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
        return _tidy(executed)

    def stop(self) -> None:
        if self._kernel is not None:
            self._kernel.stop_now()


def execute(jobs: Sequence[Job]) -> Generator[tuple[Job, NotebookNode], None, None]:
    """Yield each job with its executed notebook as it ends. No kernel outlives the generator."""
    # The first use of matplotlib builds a font cache and says so, which would pass for a warning.
    import matplotlib.font_manager  # noqa: F401

    stopping = threading.Event()
    progress = Progress(sum(job.notebook.cells + bool(job.values) for job in jobs))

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
