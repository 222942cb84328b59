"""A figure as PNG and as PDF, laid out once for both."""

import contextlib
from collections.abc import Iterator

import matplotlib as mpl
from matplotlib.figure import Figure

from she.figures.style import render

# Twice the 96 dots per inch of a CSS pixel, so that figures are sharp on dense screens.
DENSITY = 2
_DPI = 96 * DENSITY


def png(figure: Figure) -> bytes:
    """The picture that a notebook shows."""
    return _saved(figure, "png", metadata={"Software": None})


def pdf(figure: Figure) -> bytes:
    """A vector drawing with no date in it, so that one figure always gives one file."""
    with _without_shaping_tables():
        return _saved(figure, "pdf", metadata={"CreationDate": None})


@contextlib.contextmanager
def _without_shaping_tables() -> Iterator[None]:
    """Leave out of embedded fonts the tables that place glyphs, which a PDF has placed already.

    Cutting them down to the glyphs in use takes half of a PDF's time. matplotlib has no setting
    for this, so the default of fontTools is changed for the moment, if it is where it used to be.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    before = list(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = before


def _saved(figure: Figure, format: str, **options: object) -> bytes:
    # Left to itself, savefig would lay the figure out again, and draw it twice, for each file.
    if engine := figure.get_layout_engine():
        figure.set_dpi(_DPI)
        engine.execute(figure)
        with mpl.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
    return render(figure, format, dpi=_DPI, facecolor="white", **options)
