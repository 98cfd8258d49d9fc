"""What the pictures of a site show, gathered into a record that can be stored and redrawn."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from typing import Any, Self

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.network.prediction import Prediction
from irslab.planning.placement import Placement
from irslab.results import Outcome
from irslab.site.buildings import Building
from irslab.site.ground import Ground, above, placed
from irslab.site.mapped import NO_MAP_NOTE, MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.pose import Pose
from irslab.site.site import Site
from irslab.site.sources import find_map
from irslab.site.terrain.surface import Terrain
from irslab.study.deployment import Deployment
from irslab.tracing.imported_scene import ground_of
from irslab.tracing.paths import PathSet
from irslab.tracing.rays import Rays, strongest_rays

FORMAT_VERSION = 3
# No picture shows more than this margin about the devices.
WIDEST_MARGIN = 0.3
_GROUND_SAMPLES = 81
OSM_CREDIT = "© OpenStreetMap contributors"
_CREDITS = {"osm": OSM_CREDIT, "overture": f"{OSM_CREDIT}, Overture Maps Foundation", "other": ""}


@dataclass
class SiteView:
    """What a picture of a site shows, as plain lists of local metres that JSON can hold.

    Attributes:
        devices: The "BS", the "IRS" and any "IRS 2" and so on, each as x, y, z and, if it matters,
            a bearing.
        region: Its corners; empty for imported paths.
        receivers: The sampled locations that are outdoors.
        rays: Polylines under the name of their link, the strongest first.
        buildings: Each with a `footprint` in WKT, a `height_m` and a `min_height_m` and, unless
            they are 0, a `ground_m` and a `rise_m`, as a `Building` has them.
        outlined: Whether the buildings are whole footprints rather than a mesh's triangles.
        credit: The map's source.
        note: What the reader should know, such as why the site fails.
        ground: Its `z_m` on a grid, with a row for each of `north_m` and a column for each of
            `east_m`; empty if it is at z = 0. Version 1 lacks this and the walls.
        walls: Of a site indoors, each as x, y, x, y, cut at the height of the IRS.
        more_regions: The corners of each further surface's region. Versions 1 and 2 lack this.
    """

    devices: dict[str, list[float]] = field(default_factory=dict)
    region: list[list[float]] = field(default_factory=list)
    receivers: list[list[float]] = field(default_factory=list)
    rays: Rays = field(default_factory=dict)
    buildings: list[dict[str, Any]] = field(default_factory=list)
    outlined: bool = True
    credit: str = ""
    note: str = ""
    ground: dict[str, Any] = field(default_factory=dict)
    walls: list[list[float]] = field(default_factory=list)
    more_regions: list[list[list[float]]] = field(default_factory=list)

    @property
    def regions(self) -> list[list[list[float]]]:
        """The corners of each distinct region."""
        every = [self.region, *self.more_regions] if self.region else []
        return [each for k, each in enumerate(every) if each not in every[:k]]

    @classmethod
    def of_site(cls, site: MappedSite | None) -> Self:
        """Return the view of a site's devices, region and buildings; empty if there is no site."""
        view = cls()
        if site is not None:
            view.add_layout(site)
            view.add_map(site)
        return view

    @classmethod
    def of_training_grid(cls, deployment: Deployment) -> Self:
        """Return what Figure 2 shows: the site with the receivers and rays of the first grid."""
        view = cls.of_site(deployment.site)
        paths = deployment.paths.training[deployment.grids[0]]
        view.add_paths(paths if deployment.model.direct_path else replace(paths, direct=None))
        return view

    @classmethod
    def of_placement(cls, placement: Placement) -> Self:
        """Return the view of the site with its best mount, or as it was given if there is none."""
        site = MappedSite.of(placement.site()) if len(placement.table) else placement.town.site
        view = cls(rays=placement.rays)
        view.add_layout(site)
        view.add_map(site, placement.cells[["east_m", "north_m"]].to_numpy(float).tolist())
        return view

    @classmethod
    def of_prediction(cls, prediction: Prediction) -> Self:
        """Return the view of the buildings alone."""
        view, first = cls(), prediction.sectors[["east_m", "north_m", "height_m"]][:1]
        view._add_town(prediction.site, above(ground_of(prediction.site), first.to_numpy())[0])
        return view

    def add_layout(self, site: Site, ground: Ground = None) -> None:
        """Show the devices and the regions."""
        lifted = placed(site, ground)
        self._add_devices(lifted.bs, lifted.irs, *lifted.more_irs)
        corners_m = (above(ground, region.corners()).tolist() for _, region in site.surfaces)
        self.region, *self.more_regions = corners_m

    def add_map(self, site: MappedSite, places_m: Sequence[Sequence[float]] = ()) -> None:
        """Show the buildings, and the ground under the devices and under some further places."""
        if (ground := ground_of(site)) is not None:
            self._add_ground(site, ground, places_m)
        self._add_town(site, np.array(self.devices["IRS"][:3]))

    def window(
        self, margin: float, places_m: Iterable[Sequence[float]] = ()
    ) -> tuple[FloatArray, FloatArray]:
        """Return the corners of a square about the devices, the receivers and further places."""
        held = (*self.devices.values(), *chain(*self.regions), *self.receivers, *places_m)
        points = np.array([point[:2] for point in held])
        low, high = points.min(axis=0), points.max(axis=0)
        half = max((high - low).max(), 1.0) * (0.5 + margin)
        return (low + high) / 2 - half, (low + high) / 2 + half

    def add_paths(self, paths: PathSet) -> None:
        """Show the receivers, and the strongest rays to each surface and on to its region."""
        self._add_devices(paths.bs, *(own.irs for own in paths.by_surface))
        if paths.bs_gain_included:
            self.devices["BS"].pop()
        self.receivers = paths.receivers_m.tolist()
        regions = [self.region, *self.more_regions] if len(self.regions) > 1 else []
        self.rays |= strongest_rays(paths, [np.mean(each, axis=0) for each in regions])

    def to_json(self) -> str:
        """Return what site.json holds."""
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        """Return the view in an outcome's site.json."""
        return cls.from_json(outcome.documents["site.json"])

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Return the view that `to_json` gave, in this version or an earlier one."""
        try:
            stored = json.loads(text)
            if stored.pop("format_version") in range(1, FORMAT_VERSION + 1):
                return cls(**stored)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError("site.json is damaged. Run its job again.") from error
        raise InputError("site.json is from a later irslab; upgrade to draw it.")

    def _add_devices(self, bs: Pose, irs: Pose, *more: Pose) -> None:
        poses = {"BS": bs, "IRS": irs} | {f"IRS {k}": pose for k, pose in enumerate(more, 2)}
        self.devices = {
            name: [*map(float, pose.position_m), pose.bearing_deg] for name, pose in poses.items()
        }

    def _add_town(self, site: MappedSite, device_m: FloatArray) -> None:
        """Show the buildings or, if a device is under a mesh's roof, the walls about it."""
        path, found, ground = find_map(site), site.building_map(), ground_of(site)
        if path is None:
            self.note = NO_MAP_NOTE
        elif found:
            self._add_buildings(list(found.buildings))
            invented = path.parent.name == "demo" and path.name == "town.osm"
            self.credit = "" if invented else _CREDITS[found.source]
        elif isinstance(ground, MeshScene):
            self.outlined = False
            if ground.is_roofed(device_m[None])[0]:
                self.walls = ground.section(device_m[2]).reshape(-1, 4).round(2).tolist()
            else:
                self._add_buildings(_roofs(ground))

    def _add_ground(
        self, site: Site, ground: Terrain | MeshScene, places_m: Sequence[Sequence[float]]
    ) -> None:
        self.add_layout(site, ground)
        low, high = self.window(WIDEST_MARGIN, places_m)
        east_m, north_m = np.linspace(low, high, _GROUND_SAMPLES).round(2).T
        z_m = ground.level_m(np.stack(np.meshgrid(east_m, north_m), axis=-1).reshape(-1, 2))
        if z_m.any():
            rows = z_m.round(2).reshape(_GROUND_SAMPLES, -1).tolist()
            self.ground = {"east_m": east_m.tolist(), "north_m": north_m.tolist(), "z_m": rows}

    def _add_buildings(self, buildings: list[Building]) -> None:
        outlines = shapely.to_wkt([each.footprint for each in buildings], rounding_precision=2)
        self.buildings = [
            {"footprint": outline, "height_m": each.height_m, "min_height_m": each.min_height_m}
            | {name: z_m for name in ("ground_m", "rise_m") if (z_m := getattr(each, name))}
            for each, outline in zip(buildings, outlines, strict=True)
        ]


def _roofs(scene: MeshScene) -> list[Building]:
    """Return a Sionna scene's roof triangles as prisms, which is near enough for a picture."""
    triangles = scene.triangles[~scene.is_ground]
    outlines = shapely.polygons(triangles[..., :2])
    wide = shapely.area(outlines) > 0.05
    centres_m = triangles[wide].mean(axis=1)
    return [
        Building("", outline, round(z_m - ground_m, 1), ground_m=ground_m)
        for outline, z_m, ground_m in zip(
            outlines[wide], centres_m[:, 2].tolist(), scene.level_m(centres_m).tolist(), strict=True
        )
        if z_m - ground_m > 1
    ]
