"""The claims of the paper's evaluation section, each with a test that it can fail."""
