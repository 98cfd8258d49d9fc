"""What receivers and the room do to readings, and the test that finds each upset."""
