# @package _global_
# Where should the surface go? The best mounts for a region, or for the BS's coverage holes.
experiment: place
