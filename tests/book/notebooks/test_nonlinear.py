"""The claims of the nonlinear chapter turn when the simulator is wrong."""

from dataclasses import replace

import numpy as np

from she import SemilinearEquation
from she.notebook.catalogue import find
from tests.book.notebooks.in_process import execute


def test_a_reaction_that_changed_the_roughness_would_be_seen(monkeypatch):
    simulate = SemilinearEquation.simulate

    def rougher(model, *arguments, **options):
        linear = not model.reaction(np.array([0.5])).any()
        return simulate(model if linear else replace(model, sigma=2.02), *arguments, **options)

    monkeypatch.setattr(SemilinearEquation, "simulate", rougher)
    verdicts = execute(find("nonlinear"), {"paths": 100, "t": 0.5}).verdicts
    assert verdicts["solver"] == verdicts["gap"] == "disagrees"
