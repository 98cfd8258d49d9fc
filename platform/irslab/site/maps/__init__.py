"""From a map file to buildings and woods.

reader                 Tells a file's format, and runs the rest
osm, geojson, gis      Each fills an `extract` with the features near the site
rings                  Joins OSM's ways into areas
columns                A table's columns as OSM's tags, which are all that the later steps read
heights, tag_values    From tags to metres; `height_columns` for a column of the user's own
prisms, parts          From features to buildings
crowns                 From features to woods
download               The only code that uses the network
"""
