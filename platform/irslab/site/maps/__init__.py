"""From a map file to buildings.

`formats` tells what a file is. `osm` gives its `features` directly; `geojson` and `gis` give
`layers`, whose columns become OSM's tags. `prisms` then makes buildings by the rules of `heights`,
`guesses` and `parts`. `reader` runs it all, and `download` is the only code that uses the network.
"""
