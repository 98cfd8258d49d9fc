"""Run folders: manifests, checkpoints, tables, and the jobs of a sweep."""
