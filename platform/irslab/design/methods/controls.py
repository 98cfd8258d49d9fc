"""A probe on which each control is one element, for methods that choose their own patterns."""

from dataclasses import replace

from irslab.arrays import IntArray
from irslab.design.methods.interface import Probe
from irslab.radio.survey.readings import Survey, unchecked_copy


def by_control(probe: Probe) -> Probe:
    """Return a probe of a surface that has an element for each block of the real one.

    The blocks form a regular grid too, so a plane wave across the elements is one across the
    blocks. `probe.surface.wiring.expand` turns its states into the real surface's.
    """
    surface, wiring = probe.surface, probe.surface.wiring
    blocks = replace(
        surface,
        rows=surface.rows // surface.group_rows,
        cols=surface.cols // surface.group_cols,
        group_rows=1,
        group_cols=1,
    )

    def measure(patterns: IntArray) -> Survey:
        return unchecked_copy(probe(wiring.expand(patterns)), surface=blocks, patterns=patterns)

    return Probe(blocks, probe.left, measure)
