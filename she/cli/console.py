"""Output that stays readable where the encoding has no Greek, as in a pipe on Windows."""

import codecs
import io
import sys
import unicodedata

_SPELLED = {
    **{"−": "-", "–": "-", "—": "--", "±": "+/-", "×": "x", "·": "*", "√": "sqrt", "∞": "inf"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "≪": "<<", "≫": ">>", "→": "->", "∂": "d"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "′": "'", "″": "''", "°": " deg", "⁄": "/"},
    **{"λ": "lambda", "Λ": "Lambda", "\u0302": "_hat", "\u0303": "_tilde", "\u0304": "_bar"},
}


def prepare() -> None:
    """Make standard output and standard error spell out what they cannot encode."""
    codecs.register_error("she.spell", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="she.spell", line_buffering=True)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    before, sign = error.object[error.start - 1 : error.start], error.object[error.start]
    place = _place(sign) if _place(sign) != _place(before) else ""
    return place + _spelled(sign), error.start + 1


def _place(sign: str) -> str:
    """The mark that starts a superscript or a subscript."""
    kind = unicodedata.decomposition(sign).partition(" ")[0] if sign else ""
    return {"<super>": "^", "<sub>": "_"}.get(kind, "")


def _spelled(sign: str) -> str:
    if sign.isascii() or sign in _SPELLED:
        return _SPELLED.get(sign, sign)
    match unicodedata.name(sign, "").split():
        case ["GREEK", case, "LETTER", letter]:
            return letter.lower() if case == "SMALL" else letter.title()
    if unicodedata.decomposition(sign).startswith("<"):
        return "".join(map(_spelled, unicodedata.normalize("NFKC", sign)))
    return ascii(sign)[1:-1]
