# The paper's W-ALRA estimator, then the SDR design.
_target_: irslab.design.methods.estimate_then_design.EstimateThenDesign
estimator: ${walra}
designer: ${design}
