"""The names that the book gives to its own results and corrections, read from its chapters."""

import re
from collections import Counter
from pathlib import Path

_STATEMENT = re.compile(r"\{prf:(\w+)\}.*\n(?:\s*:.*\n)*?\s*:label: *((correction|result)-[\w-]+)")


def statement_names(root: Path) -> dict[str, str]:
    """Such as "Correction 2" or "Proposition B.3", by label. They count up through the contents."""
    contents = root / "_toc.yml"
    listed = contents.read_text(encoding="utf-8") if contents.exists() else ""
    pages = (root / f"{page}.md" for page in re.findall(r"(?:root|file): *(\S+)", listed))
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages if page.is_file())
    names, counts = {}, Counter[str]()
    for kind, label, family in _STATEMENT.findall(text):
        counts[family] += 1
        prefix = "Correction " if family == "correction" else f"{kind.title()} B."
        names[label] = f"{prefix}{counts[family]}"
    return names
