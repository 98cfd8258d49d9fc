"""The files that the guides use. `irslab --examples` copies them out of an installed irslab."""
