# Random-max sampling: the best pattern measured.
_target_: irslab.design.methods.rms.RandomMax
objective: ${design.objective}
