"""GeoJSON and the other JSON forms of a map."""
