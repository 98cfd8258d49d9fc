# Adaptive CSM in stages; it chooses its own patterns.
_target_: irslab.design.methods.acsm.AdaptiveConditionalMean
objective: ${design.objective}
stages: ${acsm.stages}
