"""Map files and downloads, turned into buildings. There is a reader for each format."""
