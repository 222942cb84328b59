"""An edition without the exercises' solutions, for ``she build --no-solutions``."""

import os

from docutils import nodes
from sphinx.application import Sphinx

# Any text but the empty one leaves the solutions out.
NO_SOLUTIONS_VARIABLE = "SHE_NO_SOLUTIONS"


def _leave_out_solutions(app: Sphinx, doctree: nodes.document) -> None:
    if not os.environ.get(NO_SOLUTIONS_VARIABLE):
        return
    for box in list(doctree.findall(nodes.admonition)):
        if box[0].astext().startswith("Solution"):
            box.parent.remove(box)


def setup(app: Sphinx) -> None:
    # Early, so that neither the search index nor the list of pictures ever sees them.
    app.connect("doctree-read", _leave_out_solutions, priority=100)
