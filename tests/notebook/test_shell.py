import os
import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from she.notebook import shell


@pytest.mark.skipif(os.name != "posix", reason="asks a POSIX shell")
@settings(max_examples=40)
@given(st.lists(st.text("a θ'\"$`\\!%&;*~#\n", max_size=5), min_size=1, max_size=6))
@example([r"C:\my data\rod.csv", "it's", ""])
def test_a_posix_shell_reads_back_each_word(words):
    command = r"printf '%s\0' " + shell.join(words, windows=False)
    assert subprocess.check_output(["sh", "-c", command]).decode().split("\0")[:-1] == words


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\my data\rod.csv", r'"C:\my data\rod.csv"'),
        ("it's a&b", '"it\'s a&b"'),
        ("", '""'),
        ('say "5%" & go', r'^"say \^"5^%\^" ^& go^"'),
    ],
)
def test_cmd_gets_double_quotes(word, quoted):
    assert shell.join([word], windows=True) == quoted
