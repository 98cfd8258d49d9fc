"""Antenna patterns: those of the surface's elements and of the BS, and users' files of them."""
