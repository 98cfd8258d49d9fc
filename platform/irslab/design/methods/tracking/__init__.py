"""Holding the best pattern while the channel changes."""

from irslab.design.methods.tracking.tracker import Tracker, check_trackable

__all__ = ["Tracker", "check_trackable"]
