# @package _global_
# Each sector's RSRP, the best server and the SINR, from a map and perhaps a drive test.
experiment: predict
