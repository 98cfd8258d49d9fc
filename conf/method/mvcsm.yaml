# CSM at each location, then a majority vote for each element.
_target_: irslab.design.methods.mvcsm.MajorityVote
