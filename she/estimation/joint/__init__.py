"""The estimator of θ and σ together."""

from she.estimation.joint.estimator import JointFit, NotIdentifiable, estimate_joint

__all__ = ["JointFit", "NotIdentifiable", "estimate_joint"]
