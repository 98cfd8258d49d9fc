# Three-group CSM; it chooses its own patterns.
_target_: irslab.methods.acsm.GroupedConditionalMean
objective: ${design.objective}
