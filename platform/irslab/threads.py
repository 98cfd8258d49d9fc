"""Moved to irslab.machine."""

from irslab.machine import ONE_THREAD, one_thread

__all__ = ["ONE_THREAD", "one_thread"]
