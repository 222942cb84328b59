import numpy as np
import pytest

from she import products


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((40, 30), (30, 50)),
        ((3, 40, 30), (3, 30, 50)),
        ((40, 30), (2, 3, 30, 50)),
        ((2, 1, 40, 30), (3, 30, 50)),
        ((0, 40, 30), (30, 50)),
        ((0, 30), (30, 50)),
        ((30,), (30, 900)),
    ],
)
def test_the_browsers_product_is_numpys(monkeypatch, left, right):
    monkeypatch.setattr(products, "IN_BROWSER", True)
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal(left), np.asfortranarray(rng.standard_normal(right))
    np.testing.assert_allclose(products.product(a, b), a @ b, atol=1e-13, strict=True)
