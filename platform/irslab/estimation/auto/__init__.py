"""The recommended estimator: a blend of models, weighted by held-out readings."""

from irslab.estimation.auto.estimator import Auto

__all__ = ["Auto"]
