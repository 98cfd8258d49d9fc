"""What an experiment compares."""
