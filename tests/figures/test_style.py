"""The figures look the same whatever the user's matplotlib settings are."""

import os
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgba_array

from she import figures
from she.figures.style import render

DRAW = """
import hashlib, sys
from she import figures
from she.figures.style import render
figure, ax = figures.subplots()
figures.density_plot(ax, [0.1, -0.4, 1.2, 0.3], {"law": (1.0, "exact")}, r"$\\theta$")
assert render(figure, "pdf").startswith(b"%PDF") and "seaborn" not in sys.modules
print(hashlib.sha256(render(figure, "png")).hexdigest())
"""

SETTINGS = """
text.latex.unicode: True
text.usetex: True
axes.facecolor: black
figure.dpi: 20
savefig.bbox: tight
savefig.transparent: True
mathtext.fontset: stix
"""


def drawn(folder, backend):
    environment = {**os.environ, "MPLBACKEND": backend}
    command = [sys.executable, "-c", DRAW]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_a_matplotlibrc_and_a_backend_change_no_pixel(tmp_path):
    plain = drawn(tmp_path, "agg")
    (tmp_path / "matplotlibrc").write_text(SETTINGS + "backend: pgf\n")
    assert drawn(tmp_path, "no such backend") == plain
    assert drawn(tmp_path, "module://not_installed") == plain


def test_a_style_chosen_before_drawing_or_before_saving_changes_no_pixel():
    def png(style):
        with plt.style.context(style):
            figure, ax = figures.subplots()
            ax.plot([0, 1], [1, 3])
            plt.style.use(style)
            plt.close(figure)
            return render(figure, "png")

    assert png(["dark_background", {"text.usetex": True}]) == png("default")


@pytest.mark.parametrize("count", [1, 3, 8])
def test_the_shades_are_those_of_seaborn(count):
    import seaborn as sns

    expected = to_rgba_array(sns.color_palette("mako_r", count + 1)[1:])
    np.testing.assert_allclose(to_rgba_array(figures.shades(count)), expected, atol=4 / 255)
