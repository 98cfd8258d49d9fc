"""GeoJSON: its geometries, and the OSM tags in its properties."""
