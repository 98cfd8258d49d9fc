"""From autocorrelation matrices to discrete phases."""
