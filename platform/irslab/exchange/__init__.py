"""Channels and results in files for NumPy and MATLAB."""
