"""From a measured log to a design, and the verdict on whether to trust it."""
