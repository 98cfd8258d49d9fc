# Conditional sample mean.
_target_: irslab.design.methods.csm.ConditionalMean
objective: ${design.objective}
