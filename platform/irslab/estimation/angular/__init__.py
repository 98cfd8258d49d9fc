"""The estimator that trusts the layout: R as a sparse sum of plane waves."""

from irslab.estimation.angular.estimator import Angular

__all__ = ["Angular"]
