"""The stochastic heat equation with space-only noise: simulation, theory and estimation."""

from she import _moved  # noqa: F401
from she.estimation.api import estimate_sigma, estimate_theta
from she.estimation.diagnostics import ModelWarning
from she.estimation.fit import Fit
from she.estimation.joint import JointFit, NotIdentifiable, estimate_joint
from she.experiments.study import monte_carlo
from she.model import HeatEquation, SemilinearEquation
from she.simulation.field import Field
from she.theory.stencil import Stencil
from she.theory.variation import VariationLaw, variation_law

__version__ = "0.2.0"

__all__ = [
    "Field",
    "Fit",
    "HeatEquation",
    "JointFit",
    "ModelWarning",
    "NotIdentifiable",
    "SemilinearEquation",
    "Stencil",
    "VariationLaw",
    "estimate_joint",
    "estimate_sigma",
    "estimate_theta",
    "monte_carlo",
    "variation_law",
]
