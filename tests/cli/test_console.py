import io
import sys

import pytest

from she.cli import console


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", "theta_hat = -0.506 ± 10^-¹², sigma² <= \\u65e5"),
        ("ascii", "theta_hat = -0.506 +/- 10^-12, sigma^2 <= \\u65e5"),
        ("utf-8", "θ̂ = −0.506 ± 10⁻¹², σ² ≤ 日"),
    ],
)
def test_what_a_pipe_cannot_encode_is_spelled_out(monkeypatch, encoding, expected):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", pipe)
    console.prepare()
    print("θ̂ = −0.506 ± 10⁻¹², σ² ≤ 日")
    assert pipe.buffer.getvalue().decode(encoding).strip() == expected
