"""A receiver that moves: how patterns age, and what keeps up with it."""
