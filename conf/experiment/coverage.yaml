# @package _global_
# Heat maps of the gain, and the distributions of SNR and spectral efficiency, with the direct link.
experiment: coverage
grids: [3]
budgets: [100]
trials: 1
methods: [walra, auto, ub]
channel:
  direct_path: true
