# Steering from the nominal positions, with no reading.
_target_: irslab.design.methods.geometry.Geometry
designer: ${design}
