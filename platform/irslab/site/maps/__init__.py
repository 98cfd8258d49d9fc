"""Maps of buildings: a thin reader for each format, and the rules that make prisms of them."""
