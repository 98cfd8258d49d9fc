# The single-layer network of Sun et al.; needs the extra 'neural'.
_target_: irslab.design.methods.estimate_then_design.EstimateThenDesign
estimator: ${neural}
designer: ${design}
