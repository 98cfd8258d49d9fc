"""Moved to irslab.runner."""

from irslab.runner import progress_bar

__all__ = ["progress_bar"]
