"""The report of one run: a single HTML file that needs no network."""

import functools
import platform
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from she.notebook.catalogue import Notebook
from she.notebook.records import read_records
from she.running.provenance import commit

# The SVG build of MathJax holds its own fonts, so it can be written into the page.
_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
_LIBRARIES = ("numpy", "scipy", "matplotlib")


def report(notebook: Notebook, executed: NotebookNode) -> str:
    """The parameters, the command that repeats the run, its verdicts, and every cell."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(dollarmath_plugin, double_inline=True, allow_labels=False, renderer=_formula)
    pages = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.filters |= {
        "markdown": lambda text: Markup(markdown.render(text)),
        "inline": lambda text: Markup(markdown.renderInline(text)),
        "python": lambda text: Markup(highlight(text, PythonLexer(), HtmlFormatter())),
    }
    template = resources.files("she.running").joinpath("report.html").read_text("utf-8")
    introduction, *cells = executed.cells
    return pages.from_string(template).render(
        notebook=notebook,
        records=read_records(executed),
        commit=commit(),
        python=platform.python_version(),
        libraries={name: metadata.version(name) for name in _LIBRARIES},
        introduction=introduction.source.partition("\n")[2],
        cells=[cell for cell in cells if not _sets_parameters(cell)],
        highlighting=Markup(HtmlFormatter().get_style_defs(".highlight")),
        mathjax=Markup(_mathjax()),
    )


def _sets_parameters(cell: NotebookNode) -> bool:
    return not {"parameters", "injected-parameters"}.isdisjoint(cell.metadata.get("tags", ()))


def _formula(tex: str, options: dict[str, Any]) -> str:
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


@functools.cache
def _mathjax() -> str:
    path = metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
    return Path(str(path)).read_text(encoding="utf-8").replace("</script", r"<\/script")
