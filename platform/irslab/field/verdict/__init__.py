"""How far a design may be from the best, and the findings that decide whether to trust it."""
