"""Use `irslab.study.link_levels` instead."""

from irslab.radio.channel.taps import sum_by_control as sum_by_control
from irslab.study.link_levels import link_levels as link_levels
