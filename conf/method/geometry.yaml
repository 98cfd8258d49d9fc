# Steering from the nominal positions, with no reading.
_target_: irslab.methods.geometry.Geometry
designer: ${design}
