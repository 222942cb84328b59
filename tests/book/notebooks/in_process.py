"""Run a notebook's cells in this process: no kernel to start, and no figure to render."""

import contextlib
import hashlib
import io
import json
import warnings
from dataclasses import dataclass
from unittest import mock

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import Collection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from she.notebook import Run, VerdictError
from she.notebook.first_cell import INJECTED
from she.notebook.records import Records, collect

mpl.use("agg")


@dataclass
class Outcome:
    records: Records
    drawn: dict  # a digest of the data in each figure
    refusal: VerdictError | None  # what would fail the build

    @property
    def verdicts(self):
        return {key: claim["verdict"] for key, claim in self.records.claims.items()}

    @property
    def results(self):
        """Everything computed. Titles, captions and statements may only echo a parameter."""
        records = self.records
        kinds = {
            "value": {key: value["value"] for key, value in records.values.items()},
            "table": {key: table["rows"] for key, table in records.tables.items()},
            "claim": {key: (c["predicted"], c["measured"]) for key, c in records.claims.items()},
            "slider": {k: f["data"]["arrays"] for k, f in records.figures.items() if "data" in f},
            "figure": self.drawn,
        }
        return {f"{kind} {key}": item for kind in kinds for key, item in kinds[kind].items()}


def execute(notebook, overrides, until=None):
    """Run `notebook` as papermill would, with warnings as errors.

    It stops after the first cell at which `until(outcome so far)` is true.
    """
    drawn, refusal = {}, None
    show = Run.figure

    def digest_and_show(run, key, figure, **text):
        drawn[key] = digest(figure)
        show(run, key, figure, **text)

    def outcome():
        return Outcome(collect(namespace["run"].outputs), drawn, refusal)

    namespace = {"__name__": "__main__", "_ih": []}
    cells = json.loads(notebook.path.read_text(encoding="utf-8"))["cells"]
    with (
        warnings.catch_warnings(action="error"),
        contextlib.redirect_stdout(io.StringIO()),
        mock.patch.object(Run, "figure", digest_and_show),
    ):
        try:
            for number, cell in enumerate(cells):
                if cell["cell_type"] == "code":
                    where = f"<{notebook.name}, cell {number}>"
                    namespace["_ih"].append("".join(cell["source"]))
                    exec(compile("".join(cell["source"]), where, "exec"), namespace)
                if "parameters" in cell["metadata"].get("tags", ()):
                    namespace.update(overrides)
                    namespace["_ih"].append(INJECTED + "".join(f"{k} = ...\n" for k in overrides))
                if until and "run" in namespace and until(outcome()):
                    break
        except VerdictError as error:
            refusal = error
        finally:
            plt.close("all")
    return outcome()


def digest(figure):
    total = hashlib.sha256()
    for ax in figure.axes:
        for artist in ax.get_children():
            for array in plotted(artist):
                total.update(np.asarray(array, dtype=float).tobytes())
    return total.hexdigest()


def plotted(artist):
    if isinstance(artist, Line2D):
        return [artist.get_xydata()]
    if isinstance(artist, Patch):
        return [artist.get_patch_transform().transform(artist.get_path().vertices)]
    if isinstance(artist, AxesImage | Collection) and artist.get_array() is not None:
        return [artist.get_array()]
    if isinstance(artist, Collection):
        return [artist.get_offsets(), *(path.vertices for path in artist.get_paths())]
    return []
