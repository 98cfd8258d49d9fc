"""W-ALRA, the paper's estimator: a low-rank R that reproduces the readings."""

from irslab.estimation.walra.estimator import Walra

__all__ = ["Walra"]
