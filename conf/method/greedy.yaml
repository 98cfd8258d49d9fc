# Changes an element, a row or a column at a time, and keeps what helps.
_target_: irslab.design.methods.greedy.Greedy
objective: ${design.objective}
lines: ${greedy.lines}
