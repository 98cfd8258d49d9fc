# The paper's upper bound: the design run on the true channels.
_target_: irslab.design.methods.upper_bound.UpperBound
designer: ${design}
