# A codebook of beams, from wide to narrow.
_target_: irslab.design.methods.sweep.BeamSweep
objective: ${design.objective}
