"""What to mount, and where. stages.py chains the stages, and its docstring lists them."""
