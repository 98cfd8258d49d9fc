"""Holding the best pattern while the channel changes."""

from irslab.design.methods.tracking.tracker import Tracker

__all__ = ["Tracker"]
