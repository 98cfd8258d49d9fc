# @package _global_
# Each method's distance from UB against the readings, in easy cases and in hard ones.
experiment: efficiency
grids: [3]
trials: 5
budgets: [16, 32, 64, 130]
methods: [adaptive, auto, greedy, sweep, geometry, angular, walra, acsm, gcsm, rms, ub]
skip_unavailable: true
