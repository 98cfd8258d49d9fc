"""The method that chooses each pattern from the readings so far."""

from irslab.design.methods.adaptive.method import Adaptive, BelievedDesign

__all__ = ["Adaptive", "BelievedDesign"]
