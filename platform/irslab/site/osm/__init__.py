"""OpenStreetMap's own formats, XML and PBF, and the joining of ways into outlines."""
