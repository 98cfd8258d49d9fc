# Three-group CSM; it chooses its own patterns.
_target_: irslab.design.methods.acsm.GroupedConditionalMean
objective: ${design.objective}
