"""Commands that can be pasted into a terminal."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable


def join(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """Quote ``words`` so that POSIX shells and cmd.exe read them alike.

    A word that the two cannot share, such as one with ``$`` or ``%``, is quoted for this system.
    """
    return " ".join(_quote(word, windows) for word in words)


def _quote(word: str, windows: bool) -> str:
    if re.fullmatch(r"[\w+=:,./-]+", word, re.ASCII):
        return word
    if not re.search(r'["$`%!\n]|\\\\|\\$', word):
        return f'"{word}"'
    if windows:  # quoted for the program, and then hidden from cmd.exe with carets
        return re.sub(r'[()%!^"<>&|]', r"^\g<0>", subprocess.list2cmdline([word]))
    return shlex.quote(word)
