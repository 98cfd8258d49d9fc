"""From a board and its meters to the best pattern, loaded. See docs/live.md."""
