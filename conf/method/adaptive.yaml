# Our addition: chooses each pattern from the readings so far.
_target_: irslab.design.methods.adaptive.Adaptive
designer: ${design}
rounds: ${adaptive.rounds}
stop_db: ${adaptive.stop_db}
