"""A Jupyter kernel that is always this interpreter, with this copy of ``she``."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync

from she.notebook.catalogue import COPY_VARIABLE, SOURCE_VARIABLE

_LONGEST_SOCKET_PATH = 90

_LAUNCH = """\
import gc, os, sys

# Imports and figures make many small objects, and the collector would search them all too often.
gc.set_threshold(50_000)
# Nobody debugs or completes code in this kernel, and it starts sooner without the means.
sys.modules.update(debugpy=None, jedi=None)
# matplotlib reads the first matplotlibrc that it finds, and looks in the current folder first. So
# it is imported from a folder with an empty one, before anything that it says counts as a warning.
here = os.getcwd()
os.chdir(os.environ["IPYTHONDIR"])
import matplotlib.font_manager, matplotlib.style
os.chdir(here)
from ipykernel.kernelapp import launch_new_instance
launch_new_instance()
"""


def child_environment(root: Path) -> dict[str, str]:
    """The environment of a Python process that works on the book in ``root``."""
    # One BLAS thread: notebooks run side by side, and the sums then round alike in every run.
    environment = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    environment |= os.environ | {SOURCE_VARIABLE: str(root), "PYTHONUTF8": "1"}
    for name in ("MPLBACKEND", "MATPLOTLIBRC", COPY_VARIABLE):
        environment.pop(name, None)
    home = Path(__file__).resolve().parents[2]
    if (home / "pyproject.toml").exists():  # a clone, which need not be installed
        paths = [str(home), environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment


class Kernel(AsyncKernelManager):
    """Ignores installed kernels, the user's settings, and Python files in the current folder."""

    def __init__(self, root: Path, scratch: Path, copy: str = "") -> None:
        super().__init__(connection_file=str(scratch / "kernel.json"))
        if os.name == "posix" and len(bytes(scratch)) < _LONGEST_SOCKET_PATH:
            self.transport, self.ip = "ipc", str(scratch / "k")
        (scratch / "matplotlibrc").touch()
        self._environment = child_environment(root) | {
            "IPYTHONDIR": str(scratch),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            COPY_VARIABLE: copy,
        }
        self._clients: list[AsyncKernelClient] = []

    @property
    def kernel_spec(self) -> KernelSpec:
        options = ["-f", "{connection_file}", "--InteractiveShellApp.ignore_cwd=True"]
        options += ["--HistoryManager.enabled=False"]
        return KernelSpec(argv=[sys.executable, "-P", "-c", _LAUNCH, *options])

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        await super().start_kernel(**options | quiet, env=self._environment)

    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        self._clients.append(super().client(**options))
        return self._clients[-1]

    def close(self) -> None:
        """Release the process and its sockets, from the thread that started them."""
        if self.has_kernel:
            run_sync(self.shutdown_kernel)(now=True)
        for client in self._clients:
            client.stop_channels()
        ensure_event_loop().close()

    def stop_now(self) -> None:
        """End the kernel's process. Any thread may call this."""
        if process := getattr(self.provisioner, "process", None):
            process.kill()
