"""Whether two runs show the same numbers, allowing for another machine's rounding and no more."""

import base64
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from PIL import Image

from she.experiments.claims import VERDICTS
from she.running.verify.reading import NUMBER, STATEMENT, Shown

# How far a number computed by other libraries may move. The absolute part is for numbers that are
# themselves rounding errors, such as the largest difference between two formulas.
RELATIVE = 1e-6
ABSOLUTE = 1e-10
# For a digit that is shown, and that was not recorded in full.
_RELATIVE_IF_SHOWN = 1e-8
# Rounding moves the edge of a line by a shade. A changed digit in a label changes more.
_SHADES, _PIXELS = 96, 8
_NO_MATCH = "no result with this name or these numbers"


@dataclass
class Comparison:
    """``differences`` and ``rounded`` hold what the file shows and what the new run shows."""

    compared: int = 0
    differences: dict[str, tuple[str, str]] = field(default_factory=dict)
    rounded: dict[str, tuple[str, str]] = field(default_factory=dict)
    pictures_compared: bool = False


def compare(file: Shown, fresh: Shown, exact: Iterable[float]) -> Comparison:
    """Compare a file with a new run, whose recorded numbers are ``exact``."""
    result = Comparison()
    known = [*exact, *(number for numbers in file.exact.values() for number in numbers)]
    same_version = file.version == fresh.version
    if same_version:
        ours, theirs = fresh.results | fresh.wording, file.results | file.wording
        pairs = {label: (theirs.get(label, ""), ours.get(label, "")) for label in theirs | ours}
    else:
        pairs = _pairs_across_versions(file, fresh, known)
    for label, pair in pairs.items():
        result.compared += len(NUMBER.findall(pair[0])) * (label in file.results)
        one, other = pair if same_version else map(_figures, pair)
        if not _agree(one, other, known):
            result.differences[label] = pair
        elif _numbers(one) != _numbers(other) and label in file.results:
            result.rounded[label] = pair
    for label, numbers in file.exact.items():
        again = fresh.exact.get(label, [])
        listed = any(name.startswith(label) for name in result.differences)
        if len(numbers) == len(again) and not listed:
            moved = np.flatnonzero(~np.isclose(numbers, again, RELATIVE, ABSOLUTE))
            for place in moved[:1]:
                result.differences[f"{label}, in full"] = (str(numbers[place]), str(again[place]))
    result.pictures_compared = same_version and file.matplotlib == fresh.matplotlib
    for label in file.images | fresh.images if result.pictures_compared else ():
        if not _same_picture(file.images.get(label, ""), fresh.images.get(label, "")):
            result.differences[label] = ("one picture", "another")
    return result


def _pairs_across_versions(
    file: Shown, fresh: Shown, known: list[float]
) -> dict[str, tuple[str, str]]:
    """Each result of the file with its like in the new run, which may have it under a new name."""
    pairs = {}
    for label, text in file.results.items():
        if figures := _figures(text):
            alike = (t for t in fresh.results.values() if _agree(figures, _figures(t), known))
            namesake = fresh.results.get(_same_claim(label, file, fresh), _NO_MATCH)
            pairs[label] = (text, fresh.results.get(label) or next(alike, namesake))
    return pairs


def _same_claim(label: str, file: Shown, fresh: Shown) -> str:
    """The label in the new run of the claim with this one's statement. Old reports have no keys."""
    statement = file.wording.get(STATEMENT + label)
    found = (name for name in fresh.results if fresh.wording.get(STATEMENT + name) == statement)
    return next(found, "") if statement else ""


def _figures(text: str) -> str:
    """The numbers and the verdicts in ``text``, without the words around them."""
    return " ".join(re.findall("|".join([NUMBER.pattern, *VERDICTS]), text))


def _agree(shown: str, fresh: str, known: list[float]) -> bool:
    words = ["".join(NUMBER.sub("#", text).split()) for text in (shown, fresh)]
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(fresh), strict=False)
    return words[0] == words[1] and all(_by_rounding(a, b, known) for a, b in pairs if a != b)


def _by_rounding(shown: str, fresh: str, known: list[float]) -> bool:
    """Whether the two are as good as equal, or some recorded number lies on the edge between."""
    (a, unit_a), (b, unit_b) = _read(shown), _read(fresh)
    if abs(a - b) <= ABSOLUTE + _RELATIVE_IF_SHOWN * abs(b) * (unit_b < 1):
        return True
    if abs(a - b) < max(unit_a, unit_b) / 2:  # one has more digits than the other
        return False
    slack = _RELATIVE_IF_SHOWN * abs(b)
    return any(abs(v - a) <= unit_a / 2 + slack and abs(v - b) <= unit_b / 2 + slack for v in known)


def _read(text: str) -> tuple[float, float]:
    """A number, and the unit of its last digit."""
    scale = 0.01 if text.endswith("%") else 1.0
    plain = text.replace("−", "-").removesuffix("%")
    digits, _, exponent = plain.partition("e")
    unit = f"0.{'0' * len(digits.partition('.')[2])}1e{exponent or 0}"
    return float(plain) * scale, 10 * float(unit) * scale


def _numbers(text: str) -> list[float]:
    return [_read(number)[0] for number in NUMBER.findall(text)]


def _same_picture(one: str, other: str) -> bool:
    if one.split() == other.split():
        return True
    try:
        a, b = (Image.open(io.BytesIO(base64.b64decode(t)), formats=["png"]) for t in (one, other))
        if a.size != b.size:
            return False
        change = np.asarray(a.convert("RGB"), dtype=int) - np.asarray(b.convert("RGB"))
    except (ValueError, OSError, Image.DecompressionBombError):
        return False
    return bool(np.count_nonzero(np.abs(change).max(axis=2) > _SHADES) <= _PIXELS)
