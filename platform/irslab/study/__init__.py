"""Trials of methods on a simulated site, and the paper's claims."""
