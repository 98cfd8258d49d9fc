# @package _global_
# Will this site work? A top view, the link budget and the buildings.
experiment: site
grids: [9]
