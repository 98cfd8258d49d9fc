# @package _global_
# A receiver that moves: how long a pattern lasts, and from which speed the regional design wins.
experiment: ageing
grids: [3]
budgets: [200]
trials: 5
methods: [auto, adaptive]
