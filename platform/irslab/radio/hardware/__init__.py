"""The surface: its layout, what its states do, and its faults."""
