"""What the pictures of a site show, gathered into a record that can be stored and redrawn."""

import json
import textwrap
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely

from irslab.errors import InputError
from irslab.files import write_text
from irslab.maps.buildings import Building
from irslab.scene.pose import Pose
from irslab.scene.site import Site
from irslab.study.deployment import Deployment
from irslab.study.receivers import ReceiverPaths
from irslab.tracing.mapped_site import NO_MAP_NOTE, MappedSite, find_map
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.sionna.process import start_sionna
from irslab.units import SPEED_OF_LIGHT_M_S

FORMAT_VERSION = 1
_RAYS_PER_LINK = 5


@dataclass
class SiteView:
    """What a picture of a site shows, as plain lists of local metres that JSON can hold.

    Attributes:
        devices: The "BS" and the "IRS", each as x, y, z and, if it matters, a bearing.
        region: Its corners; empty for imported paths.
        receivers: The sampled locations that are outdoors.
        rays: Polylines under the name of their link, the strongest first.
        buildings: Each with a `footprint` in WKT, a `height_m` and a `min_height_m`.
        outlined: Whether the buildings are whole footprints rather than a mesh's triangles.
        credit: The map's source.
        note: What the reader should know, such as why the site fails.
    """

    devices: dict[str, list[float]] = field(default_factory=dict)
    region: list[list[float]] = field(default_factory=list)
    receivers: list[list[float]] = field(default_factory=list)
    rays: dict[str, list[list[list[float]]]] = field(default_factory=dict)
    buildings: list[dict[str, Any]] = field(default_factory=list)
    outlined: bool = True
    credit: str = ""
    note: str = ""

    @classmethod
    def of_site(cls, site: MappedSite | None, threads: int | None = None) -> Self:
        """Return the view of a site's devices, region and buildings; empty if there is no site."""
        view = cls()
        if site is not None:
            view.add_layout(site)
            view.add_map(site, threads)
        return view

    @classmethod
    def of_training_grid(cls, deployment: Deployment, threads: int | None = None) -> Self:
        """Return what Figure 2 shows: the site with the receivers and rays of the first grid."""
        view = cls.of_site(deployment.site, threads)
        view.add_paths(deployment.paths.training[deployment.grids[0]])
        return view

    def add_layout(self, site: Site) -> None:
        """Show the devices and the region."""
        self._add_devices(site.bs, site.irs)
        self.region = site.region.corners().tolist()

    def add_map(self, site: MappedSite, threads: int | None) -> None:
        """Show the site's buildings. Those of a Mitsuba scene are loaded by Sionna RT."""
        path = find_map(site)
        if path is None:
            self.note = textwrap.fill(NO_MAP_NOTE, 58)
        elif found := site.building_map():
            self._add_buildings(list(found.buildings))
            invented = path.parent.name == "demo" and path.name == "town.osm"
            self.credit = "" if invented else "© OpenStreetMap contributors"
        else:
            self._add_buildings(_roofs(path, threads))
            self.outlined = False

    def add_links(self, paths: ReceiverPaths) -> None:
        """Show the rays of the direct link, and the largest set of receivers with its rays."""
        self.add_paths(paths.direct_sample)
        self.add_paths(paths.largest)

    def add_paths(self, paths: PathSet) -> None:
        """Show the receivers, and the strongest rays to the IRS and to the most central one."""
        self._add_devices(paths.bs, paths.irs)
        if paths.bs_gain_included:
            self.devices["BS"].pop()
        self.receivers = paths.receivers_m.tolist()
        bs_m, irs_m = paths.bs.position_m, paths.irs.position_m
        self.rays["BS to IRS"] = _polylines(paths.incident, bs_m, np.array([irs_m]))
        for name, hop, source_m in (
            ("IRS to region", paths.reflected, irs_m),
            ("Direct", paths.direct, bs_m),
        ):
            if hop:
                reached = paths.receivers_m[hop.target]
                offsets_m = np.linalg.norm(reached - paths.receivers_m.mean(axis=0), axis=1)
                central = hop.rows(hop.target == hop.target[offsets_m.argmin()])
                self.rays[name] = _polylines(central, source_m, paths.receivers_m)

    def save(self, path: Path) -> None:
        """Write the view as JSON."""
        write_text(path, json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}))

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a view that `save` wrote."""
        try:
            stored = json.loads(path.read_bytes())
            if stored.pop("format_version") == FORMAT_VERSION:
                return cls(**stored)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"Cannot read the site view {path}. Run its job again.") from error
        raise InputError(f"{path} is from a later irslab; upgrade to draw it.")

    def _add_devices(self, bs: Pose, irs: Pose) -> None:
        poses = {"BS": bs, "IRS": irs}
        self.devices = {
            name: [*map(float, pose.position_m), pose.bearing_deg] for name, pose in poses.items()
        }

    def _add_buildings(self, buildings: list[Building]) -> None:
        outlines = shapely.to_wkt([each.footprint for each in buildings], rounding_precision=2)
        self.buildings = [
            {"footprint": outline, "height_m": each.height_m, "min_height_m": each.min_height_m}
            for each, outline in zip(buildings, outlines, strict=True)
        ]


def _roofs(scene: Path, threads: int | None) -> list[Building]:
    """Return a Sionna scene's roof triangles as prisms, which is near enough for a picture."""
    with start_sionna(threads) as sionna:
        triangles = sionna.triangles(scene.resolve())
    outlines, heights_m = shapely.polygons(triangles[..., :2]), triangles[..., 2].mean(axis=1)
    roof = (shapely.area(outlines) > 0.05) & (heights_m > 1)
    return [
        Building("", outline, round(float(height_m), 1))
        for outline, height_m in zip(outlines[roof], heights_m[roof], strict=True)
    ]


def _polylines(hop: Paths, source_m: Any, targets_m: Any) -> list[list[list[float]]]:
    lines = []
    for path in np.argsort(-np.abs(hop.gain))[:_RAYS_PER_LINK]:
        bounces_m = hop.bounces_m[path]
        line = np.vstack(
            [source_m, bounces_m[np.isfinite(bounces_m[:, 0])], targets_m[hop.target[path]]]
        )
        # An imported path has no bounce points, so only its line of sight can be drawn.
        length_m = np.linalg.norm(np.diff(line, axis=0), axis=1).sum()
        if abs(length_m - SPEED_OF_LIGHT_M_S * hop.delay_s[path]) < 0.1:
            lines.append(line.round(2).tolist())
    return lines
