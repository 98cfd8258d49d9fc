"""What a site's devices stand on and under: refusals, and notes for the user."""

from collections.abc import Sequence

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SiteError
from irslab.site.checks import IF_INDOORS
from irslab.site.mesh_scene import MeshScene
from irslab.site.terrain.reader import check_known
from irslab.site.terrain.surface import Terrain
from irslab.tracing.mapped_site import MappedSite
from irslab.tracing.tracer import Trace, Tracer


def ground_notes(
    site: MappedSite, ground: Terrain | MeshScene | None, receivers: Sequence[FloatArray]
) -> list[str]:
    """Say where heights count from, and refuse a device whose ground is not known."""
    if ground is None:
        return []
    places = {
        "IRS": np.array([site.irs.position_m]),
        "BS": np.array([site.bs.position_m]),
        "region": np.vstack(receivers),
    }
    levels_m = {name: float(ground.level_m(points).mean()) for name, points in places.items()}
    listed = ", ".join(f"{level:z.1f} m under the {name}" for name, level in levels_m.items())
    notes = []
    if any(levels_m.values()):
        notes.append(f"Heights count from the ground, which is at z = {listed}.")
    if isinstance(ground, Terrain):
        assert site.origin is not None
        for name, points in places.items():
            check_known(ground, site.origin, name, points)
        return [site.terrain_note(), *notes]
    if off := [name for name, points in places.items() if ground.is_off_the_ground(points)]:
        notes.append(
            f"The scene has no ground under the {' or the '.join(off)}, so its nearest level "
            "stands in. Check the positions, which count from the foot of the IRS, or set "
            "scene.ground_z_m."
        )
    return notes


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
