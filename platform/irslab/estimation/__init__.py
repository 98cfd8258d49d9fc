"""From readings to the autocorrelation R. Each estimator has a folder."""
