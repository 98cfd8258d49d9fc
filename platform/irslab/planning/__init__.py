"""Where to mount a surface. place.py chains the stages, and its docstring lists them."""
