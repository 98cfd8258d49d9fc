"""Geometry alone: poses, the site, meshes and the checks on a site. No file is read here."""
