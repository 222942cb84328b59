import numpy as np
import pytest
from scipy import stats

from she.analysis import analyse
from she.analysis.summary import as_json
from tests.analysis.rods import rod


def test_the_interval_for_the_loss_has_the_level_that_it_names():
    table = rod(np.random.default_rng(0), points=101, loss=1.0, noise=1e-3)
    loss = as_json(analyse(table, domain="dirichlet"), level=0.8)["loss"]
    ends = stats.norm.cdf(loss["confidence_interval"], loss["value"], loss["standard_error"])
    assert ends == pytest.approx([0.1, 0.9])
