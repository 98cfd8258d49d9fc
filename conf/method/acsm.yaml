# Adaptive CSM in stages; it chooses its own patterns.
_target_: irslab.methods.acsm.AdaptiveConditionalMean
objective: ${design.objective}
stages: ${acsm.stages}
