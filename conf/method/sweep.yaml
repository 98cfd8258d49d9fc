# A codebook of beams, from wide to narrow.
_target_: irslab.methods.sweep.BeamSweep
objective: ${design.objective}
