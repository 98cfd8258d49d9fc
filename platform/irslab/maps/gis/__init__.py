"""Shapefiles, GeoPackages and GeoParquet."""
