"""The estimator for values that carry measurement noise or rounding."""

from she.estimation.noisy.estimator import FEWEST_POINTS, drowned, noisy_fit

__all__ = ["FEWEST_POINTS", "drowned", "noisy_fit"]
