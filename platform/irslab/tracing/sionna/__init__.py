"""The only code that imports Sionna RT, and the child process that it runs in."""
