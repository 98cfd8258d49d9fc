"""The Survey that methods see: patterns, simulated readings and held-out splits."""
