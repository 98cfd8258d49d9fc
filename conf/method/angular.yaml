# Our addition: a sparse sum of the array's beams. Few readings, calibrated surfaces.
_target_: irslab.design.methods.estimate_then_design.EstimateThenDesign
estimator: ${angular}
designer: ${design}
