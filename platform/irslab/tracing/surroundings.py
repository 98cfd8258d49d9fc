"""What a site's devices stand on and under: refusals, and notes for the user."""

from collections.abc import Sequence

import numpy as np

from irslab.arrays import BoolArray
from irslab.errors import SiteError
from irslab.site.checks import IF_INDOORS
from irslab.site.ground import ground_notes as ground_notes
from irslab.site.mesh_scene import MeshScene
from irslab.site.terrain.surface import Terrain
from irslab.tracing.tracer import Trace, Tracer


def indoor_notes(
    incident: Trace, reflected: Sequence[Trace], tracer: Tracer, ground: Terrain | MeshScene | None
) -> list[str]:
    """Refuse a site whose walls stop every path to the IRS, and say what is indoors."""
    indoors = {"IRS": incident.indoors[0], "BS": incident.source_indoors}
    devices = [name for name, inside in indoors.items() if inside]
    if devices and not incident.paths and not tracer.transmission:
        serves_a_room = indoors["IRS"] and any(hop.paths for hop in reflected)
        if len(devices) == 2 or serves_a_room:
            raise SiteError(
                "No path passes the walls between the BS and the IRS. Set tracer.transmission=true "
                "to trace through them."
            )
        raise SiteError(
            f"The {devices[0]} is inside a building of the scene, or under its ground: no path "
            f"reaches it. Move it into the open, or above the roof. {IF_INDOORS}"
        )
    if isinstance(ground, MeshScene):
        return []
    largest = max(reflected, key=lambda hop: len(hop.indoors))
    things = [f"the {name}" for name in devices]
    if kept := int((largest.indoors & ~shut_in(largest, tracer)).sum()):
        things.append(f"{kept} of {len(largest.indoors)} receivers")
    if not things:
        return []
    return [f"Indoors: {', '.join(things)}. A map's buildings are empty shells, without floors."]


def shut_in(hop: Trace, tracer: Tracer) -> BoolArray:
    """Return the receivers to drop: those indoors that no path reaches, at a site outdoors."""
    meant_indoors = tracer.transmission or (hop.source_indoors and hop.indoors.mean() > 0.5)
    unreached = np.bincount(hop.paths.target, minlength=len(hop.indoors)) == 0
    return hop.indoors & unreached & (not meant_indoors)
