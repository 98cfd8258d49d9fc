# Our addition, recommended: learns from the readings how far to trust the layout.
_target_: irslab.design.methods.estimate_then_design.EstimateThenDesign
estimator: ${auto}
designer: ${design}
