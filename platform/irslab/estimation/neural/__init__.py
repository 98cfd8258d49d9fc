"""The single-layer network of Sun et al., which needs TensorFlow."""

from irslab.estimation.neural.estimator import Neural

__all__ = ["Neural"]
