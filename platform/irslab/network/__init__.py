"""Sectors, their levels in the street, and drive tests."""
