"""Import matplotlib so that the user's settings, which our figures ignore, cannot stop it.

On import matplotlib raises if MPLBACKEND names a backend that it does not know, and logs every
outdated key of the user's matplotlibrc and style sheets.
"""

import contextlib
import logging
import os
import sys


def _import_matplotlib() -> None:
    backend = os.environ.pop("MPLBACKEND", None)
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        import matplotlib.style
    finally:
        logger.setLevel(level)
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


if "matplotlib" not in sys.modules:
    _import_matplotlib()
