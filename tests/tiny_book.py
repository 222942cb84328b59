"""A book of two notebooks that builds in seconds, for testing the machinery around it."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PARAMETERS = """\
theta = 0.3  # diffusivity θ [number, 1e-3 to 100]
sigma = 2.0  # noise strength σ [nonzero number, -1e3 to 1e3]
sizes = [10, 20]  # values of N [integers, 8 to 4000]
domain = "line"  # the domain [one of line, dirichlet]
file = ""  # a table [path]
title = ""  # a heading [text]
seed = 1  # seed of the random numbers [integer, 0 to 4294967295]"""

EXPERIMENT = """\
import numpy as np
import pandas as pd

from she.figures import subplots

run.value("ratio", sigma**2 / theta, ".3f")
run.value("draw", np.random.default_rng(seed).normal())
figure, ax = subplots()
ax.plot(sizes, theta * np.array(sizes))
run.figure("line", figure, caption=r"A line of slope $\\theta$.", alt="A rising line.")
run.table("sizes", pd.DataFrame({"$N$": sizes, "title": title}), caption="The sizes.")
run.claim("theta", result="Lemma 1", statement=r"$|\\theta| < 1$.", predicted=0.3,
          measured=theta, resolution=0.1)
run.verdicts()"""

CONFIG = """\
only_build_toc_files: true
execute: {execute_notebooks: "off"}
sphinx:
  local_extensions: {swap: .}
"""

# Stands in for the site's extension: it shows the executed notebooks in place of their sources.
EXTENSION = """\
import os, pathlib

def swap(app, name, source):
    if name.startswith("notebooks/"):
        executed = pathlib.Path(os.environ["SHE_EXECUTED"], name.split("/")[1] + ".ipynb")
        source[0] = executed.read_text(encoding="utf-8")

def setup(app):
    app.connect("source-read", swap)
"""


def write_notebook(root, name, *cells, parameters=PARAMETERS, start=True):
    if start:
        cells = (f'from she.notebook import start\n\nrun = start("{name}", globals())', *cells)
    notebook = new_notebook(
        cells=[
            new_markdown_cell(f"# Experiment: the {name} test\n\nIs $a<b$, or $$c > d?$$"),
            new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *map(new_code_cell, cells),
        ],
        metadata={
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "she": {"results": ["Lemma 1", "Theorem 2"]},
        },
    )
    (root / "notebooks").mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, root / "notebooks" / f"{name}.ipynb")


def write_book(root):
    write_notebook(root, "slope", EXPERIMENT)
    write_notebook(
        root,
        "double",
        'run.value("twice", 2 * theta)',
        parameters="theta = 0.5  # diffusivity θ [number, 0.1 to 10]",
    )
    files = {
        "_config.yml": CONFIG,
        "_toc.yml": "format: jb-book\nroot: index\nchapters:\n"
        "- file: notebooks/slope\n- file: notebooks/double\n",
        "index.md": "# A tiny book\n",
        "swap.py": EXTENSION,
    }
    for name, text in files.items():
        (root / name).write_text(text, encoding="utf-8")
    return root
