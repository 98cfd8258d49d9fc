# @package _global_
# Drive a board and a meter, and leave the best pattern loaded (live.simulate=true to try it).
defaults:
  - override /method: adaptive

experiment: live
budgets: [200]
# For a simulated site: one meter, in the middle of the region.
grids: [1]
strings: [bits, hex]
