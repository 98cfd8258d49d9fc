# @package _global_
# Drive a board and a meter, and leave the best pattern loaded (live.simulate=true to try it).
defaults:
  - override /method: adaptive

experiment: live
budgets: [200]
strings: [bits, hex]
