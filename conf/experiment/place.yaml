# @package _global_
# What should be mounted, and where? Six options, for a region or for a network's holes.
experiment: place
