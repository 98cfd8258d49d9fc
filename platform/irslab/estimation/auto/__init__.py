"""The recommended estimator: a blend of models, weighted by held-out readings."""

from irslab.estimation.auto.estimator import Auto
from irslab.estimation.auto.models import readings_per_control

__all__ = ["Auto", "readings_per_control"]
