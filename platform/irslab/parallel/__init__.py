"""Tasks spread over the cores, within the memory that is free."""
