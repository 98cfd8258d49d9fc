"""The warning of few trials."""

from irslab.study.statistics import few_trials_warning as few_trials_warning
