"""Paths and antennas to cascaded taps and their autocorrelation."""
