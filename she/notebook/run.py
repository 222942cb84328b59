"""What a notebook calls to check its parameters and to show its results.

Every result is displayed for the reader and recorded as JSON in the same output, from which the
chapters take their numbers, figures and verdicts (see ``she.notebook.records``).
"""

from __future__ import annotations

import base64
import io
import math
import re
import struct
import sys
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from typing import TYPE_CHECKING, Any

from she import __version__
from she.experiments.claims import Claim
from she.notebook import markdown
from she.notebook.catalogue import Notebook, find
from she.notebook.digits import number_text, with_error
from she.notebook.parameters import as_typed
from she.notebook.records import Record

# matplotlib and pandas are imported where they are used, so that `she list` starts quickly.
if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from she.figures.sliders import Panel

# Twice the 96 dots per inch of a CSS pixel, so that figures are sharp on dense screens.
_DENSITY = 2
_DPI = 96 * _DENSITY

# Where there is no Jupyter kernel, as in a web page, this may be set to receive every output.
listener: Callable[[Record], None] | None = None


class VerdictError(AssertionError):
    """At the default parameters, a verdict is not the one that the chapter states."""


def start(name: str, namespace: MutableMapping[str, Any]) -> Run:
    """Check the parameters of notebook ``name``, convert them in place, and show them.

    ``namespace`` is the notebook's ``globals()``. A value may be given as it is typed: ``"1/3"``,
    ``1e3`` for a count, ``"[1,2]"``. A wrong name, type or range raises ``ValueError``.
    """
    notebook = find(name)
    names = [*notebook.parameters, *_injected_names(namespace)]
    if missing := [key for key in notebook.parameters if key not in namespace]:
        raise ValueError(f"{missing[0]} is not set: run the parameters cell first")
    values = notebook.convert({key: namespace.get(key) for key in names})
    namespace.update(values)
    return Run(notebook, values)


class Run:
    """One execution of a notebook. ``outputs`` holds everything that it has shown."""

    def __init__(self, notebook: Notebook, values: Mapping[str, Any]) -> None:
        self.name = notebook.name
        self.at_defaults = not notebook.changed(values)
        self.claims: dict[str, Claim] = {}
        self.outputs: list[Record] = []
        self._show_parameters(notebook, values)

    def value(self, key: str, value: float | str, spec: str = "") -> None:
        """Show a number that the chapter quotes, formatted as by ``format(value, spec)``."""
        text = value if isinstance(value, str) else number_text(value, spec)
        exact = value if isinstance(value, str) else float(value) if math.isfinite(value) else None
        record = {"kind": "value", "key": key, "value": exact, "text": text}
        self._show({"text/plain": f"{key.replace('_', ' ')}: {text}"}, record)

    def figure(self, key: str, figure: Figure, *, caption: str, alt: str) -> None:
        """Show a figure with its caption, and close it. ``alt`` says what is drawn."""
        self._show_figure(figure, {"kind": "figure", "key": key, "caption": caption, "alt": alt})

    def slider(
        self,
        key: str,
        controls: Mapping[str, Any],
        frame: Callable[..., Sequence[Panel]],
        *,
        caption: str,
        alt: str,
        start: Mapping[str, int] | None = None,
    ) -> None:
        """Record ``frame`` at every setting of the controls, and show the opening one."""
        from she.figures.sliders import slider_data, slider_figure

        data = slider_data(controls, frame, start)
        record = {"kind": "slider", "key": key, "caption": caption, "alt": alt, "data": data}
        self._show_figure(slider_figure(data), record)

    def table(
        self,
        key: str,
        frame: pd.DataFrame,
        *,
        caption: str,
        formats: Mapping[str, str] | None = None,
    ) -> None:
        """Show a table. Headers may hold TeX; cells are plain text. A named index is shown too."""
        import pandas as pd

        frame = frame.reset_index() if any(frame.index.names) else frame
        formats = formats or {}
        if stray := [name for name in formats if name not in frame.columns]:
            raise ValueError(f"formats must name columns of {list(frame.columns)}; got {stray}")
        specs = [formats.get(name, "") for name in frame.columns]
        columns = [str(name) for name in frame.columns]
        rows = [
            [_cell_text(cell, spec) for cell, spec in zip(row, specs, strict=True)]
            for row in frame.itertuples(index=False)
        ]
        shown = markdown.table(columns, (list(map(markdown.literal, row)) for row in rows))
        plain = pd.DataFrame(rows, columns=columns).to_string(index=False)
        self._show(
            {"text/markdown": f"{shown}\n\n{caption}", "text/plain": plain},
            {"kind": "table", "key": key, "caption": caption, "columns": columns, "rows": rows},
        )

    def claim(self, key: str, **fields: Any) -> None:
        """Record a ``Claim`` with these fields, for ``verdicts`` to show."""
        self.claims[key] = Claim(**fields)

    def verdicts(self) -> None:
        """Show every claim. At the default parameters, raise if a verdict is unexpected."""
        claims = [_claim_record(key, claim) for key, claim in self.claims.items()]
        rows = [
            [
                f"**{claim['origin']}.** {claim['statement']}",
                claim["predicted_text"],
                claim["measured_text"],
                f"**{claim['verdict']}**{claim['remark']}",
            ]
            for claim in claims
        ]
        shown = markdown.table(["Statement", "Predicted", "Measured", "Verdict"], rows)
        lines = {
            claim["key"]: "{key} ({result}): {verdict}; predicted {predicted_text}, "
            "measured {measured_text}".format(**claim)
            for claim in claims
        }
        self._show(
            {"text/markdown": shown, "text/plain": "\n".join(lines.values())},
            {"kind": "claims", "claims": claims},
        )
        turned = [
            f"{lines[claim['key']]}, but the chapter says '{claim['expected']}'"
            for claim in claims
            if claim["verdict"] != claim["expected"]
        ]
        if turned and self.at_defaults:
            raise VerdictError(". ".join(turned))

    def _show_parameters(self, notebook: Notebook, values: Mapping[str, Any]) -> None:
        changed = notebook.changed(values)
        parameters = [
            {
                "name": name,
                "value": values[name],
                "text": as_typed(values[name]),
                "default": as_typed(parameter.default),
                "changed": name in changed,
                "description": parameter.description,
                "allowed": parameter.allowed,
            }
            for name, parameter in notebook.parameters.items()
        ]
        rows = [
            [*(markdown.code(p[part]) for part in ("name", "text", "default")), p["description"]]
            for p in parameters
        ]
        shown = markdown.table(["Parameter", "This run", "Default", "Meaning"], rows)
        plain = ", ".join(f"{p['name']} = {p['text']}" for p in parameters)
        record = {
            "kind": "parameters",
            "name": self.name,
            "version": __version__,
            "command": notebook.command(values),
            "at_defaults": self.at_defaults,
            "parameters": parameters,
        }
        self._show({"text/markdown": shown, "text/plain": plain}, record)

    def _show_figure(self, figure: Figure, record: Record) -> None:
        import matplotlib.pyplot as plt

        data = {"text/plain": f"Figure: {record['alt']}"}
        size = {}
        try:
            if listener or _in_kernel():
                png = _render(figure)
                data["image/png"] = base64.b64encode(png).decode("ascii")
                width, height = struct.unpack(">II", png[16:24])
                size = {"width": width // _DENSITY, "height": height // _DENSITY}
        finally:
            plt.close(figure)
        # With a height as well, a narrow screen would squeeze the image.
        image = {"width": size.get("width"), "alt": record["alt"]}
        self._show(data, record | size, {"image/png": image})
        self._show(
            {"text/markdown": record["caption"], "text/plain": record["caption"]},
            {"kind": "caption", "key": record["key"]},
        )

    def _show(self, data: dict[str, str], record: Record, metadata: Record | None = None) -> None:
        metadata = {"she": record, **(metadata or {})}
        self.outputs.append({"data": data, "metadata": metadata})
        if listener:
            listener(self.outputs[-1])
        elif _in_kernel():
            from IPython.display import display

            display(data, metadata=metadata, raw=True)
        else:
            print(data["text/plain"])


def _claim_record(key: str, claim: Claim) -> Record:
    measured = claim.measurement
    relation = {"equals": "", "at most": "≤ ", "at least": "≥ "}[claim.relation]
    return {
        "key": key,
        "result": claim.result,
        "origin": _origin(claim.result),
        "statement": claim.statement,
        "predicted": claim.predicted,
        "relation": claim.relation,
        "measured": measured.value,
        "standard_error": measured.standard_error,
        "margin": claim.margin,
        "evidence": claim.evidence,
        "verdict": claim.verdict,
        "reason": "" if claim.applies else claim.reason,
        "expected": claim.expected,
        "remark": ", as the book reports" if claim.verdict == claim.expected == "disagrees" else "",
        "predicted_text": relation + with_error(claim.predicted, 0),
        "measured_text": with_error(measured.value, measured.standard_error),
    }


def _origin(result: str) -> str:
    """A claim's ``result`` in words. It may be a label, which only the book turns into a link."""
    words = {"correction": "Correction", "slip": "As printed", "result": "This book"}
    return re.sub(r"\b(correction|slip|result)-[\w-]+", lambda label: words[label[1]], result)


def _in_kernel() -> bool:
    return "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None


def _render(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, facecolor="white", metadata={"Software": None})
    return buffer.getvalue()


def _injected_names(namespace: Mapping[str, Any]) -> list[str]:
    """The names that papermill set. It only warns of a misspelled one, and runs the default."""
    history = [cell for cell in namespace.get("_ih", ()) if cell.startswith("# Parameters\n")]
    return re.findall(r"^(\w+) = ", history[-1], flags=re.MULTILINE) if history else []


def _cell_text(cell: Any, spec: str) -> str:
    import pandas as pd

    if isinstance(cell, str):
        return cell
    if pd.isna(cell):
        return "—"
    if pd.api.types.is_bool(cell):
        return "yes" if cell else "no"
    return number_text(cell, spec)
