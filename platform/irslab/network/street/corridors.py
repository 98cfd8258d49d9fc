"""What a map says of the straight way between two points: roofs, hills, woods and guesses."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray, Records
from irslab.network.street.knife_edges import Profiles, over_edges
from irslab.site.buildings import BuildingMap
from irslab.site.ground import Ground
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.skyline import Crossings, crossings, outline_edges, triangle_edges
from irslab.site.terrain.surface import Terrain
from irslab.tracing.imported_scene import ground_of
from irslab.tracing.site_tracer import no_map
from irslab.units import SPEED_OF_LIGHT_M_S

# On a slope, a wood follows the ground in steps of this width.
_WOOD_STEP_M = 40.0


@dataclass(frozen=True)
class Corridors(Records):
    """The ways from one source to some targets, a row for each.

    Attributes:
        ends_m: The source and the target, shape (links, 2, 3).
        heights_m: Theirs above the ground, shape (links, 2).
        over_db: The loss over the roofs and the ground, beyond that of free space.
        tops_m: Where that path bends, shape (links, 3, 3); NaN where it does not.
        hill_db: The loss over the ground alone.
        wood_m: The length that lies in mapped foliage.
        headroom: The line's least height over a guessed roof, in multiples of the guess.
        is_surveyed: Whether the scene is a mesh, and so taken to hold all that is there.
        is_indoors: Whether an end is inside a building.
    """

    ends_m: FloatArray
    heights_m: FloatArray
    over_db: FloatArray
    tops_m: FloatArray
    hill_db: FloatArray
    wood_m: FloatArray
    headroom: FloatArray
    is_surveyed: BoolArray
    is_indoors: BoolArray


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A site's buildings, woods and ground.

    Attributes:
        buildings: None if the ground is a whole mesh.
        ground: None where it is at z = 0.
        guess_factor: By which the guessed heights were scaled for a trial. The doubt of a sight
            line is still that of the guesses themselves.
    """

    buildings: BuildingMap | None
    ground: Ground
    guess_factor: float = 1.0

    @classmethod
    def of(cls, site: MappedSite) -> Self:
        """Return those of a site, which keeps them."""
        buildings, ground = site.building_map(), ground_of(site)
        if buildings is None and not isinstance(ground, MeshScene):
            raise no_map(site)
        # What the site has read is kept for good, so an identity stands for its content.
        read = site.moved(guess_factor=1.0).building_map() if site.guess_factor != 1 else buildings
        key = id(read), id(ground), site.guess_factor
        return site.keep(key, lambda: cls(buildings, ground, site.guess_factor))

    def is_indoors(self, points_m: FloatArray) -> BoolArray:
        """Return which points (n, 3) are inside a building, or under a mesh's roof."""
        if isinstance(self.ground, MeshScene):
            return self.ground.is_roofed(points_m)
        assert self.buildings is not None
        return self.buildings.holds(points_m)

    def corridors(
        self, source_m: FloatArray, targets_m: FloatArray, carrier_hz: float
    ) -> Corridors:
        """Return the ways from a point to others (n, 3). All have their z, not their heights."""
        count, wavelength_m = len(targets_m), SPEED_OF_LIGHT_M_S / carrier_hz
        points_m = np.vstack([source_m, targets_m])
        heights_m = points_m[:, 2] - (0 if self.ground is None else self.ground.level_m(points_m))
        indoors, pairs = self.is_indoors(points_m), np.outer(np.arange(1, count + 1), [0, 1])
        way_m = targets_m - source_m
        side_m = np.column_stack([np.hypot(*way_m.T[:2]).clip(1e-6), way_m[:, 2]])
        over_db, hill_db, headroom = np.zeros(count), np.zeros(count), np.full(count, np.inf)
        tops_m = np.full((count, 3, 2), np.nan)

        edges_m, guesses_m, is_hill = self._edges
        for met in crossings(edges_m[: 0 if indoors[0] else None], source_m, targets_m):
            own, rise_m = met.targets, met.z_m - source_m[2]
            seen = Profiles(side_m[own], met.line, np.column_stack([met.distance_m, rise_m]))
            over_db[own], tops_m[own] = over_edges(seen, wavelength_m)
            if (hill := is_hill[met.edge]).any():
                bare = Profiles(seen.ends_m, seen.link[hill], seen.edges_m[hill])
                hill_db[own], _ = over_edges(bare, wavelength_m)
            guessed = np.flatnonzero(guesses_m[met.edge])
            target = own[met.line[guessed]]
            line_m = side_m[target, 1] * met.distance_m[guessed] / side_m[target, 0]
            gap = (line_m - rise_m[guessed]) / guesses_m[met.edge[guessed]]
            np.minimum.at(headroom, target, (1 + gap) * self.guess_factor)

        plan_m = tops_m[..., :1] * (way_m[:, :2] / side_m[:, :1])[:, None]
        return Corridors(
            ends_m=points_m[pairs],
            heights_m=heights_m[pairs],
            over_db=over_db,
            tops_m=source_m + np.concatenate([plan_m, tops_m[..., 1:]], axis=-1),
            hill_db=hill_db,
            wood_m=self._in_foliage(source_m, targets_m) * np.linalg.norm(way_m, axis=1),
            headroom=headroom,
            is_surveyed=np.full(count, self.buildings is None),
            is_indoors=indoors[0] | indoors[1:],
        )

    def _in_foliage(self, source_m: FloatArray, targets_m: FloatArray) -> FloatArray:
        """Return the share of each line that lies in foliage."""
        edges_m, bases_m = self._wood_edges
        shares = np.zeros(len(targets_m))
        if not len(edges_m):
            return shares
        # A line's part in a wood is its part up to the way out, less its part up to the way in.
        for met in crossings(edges_m, source_m, targets_m, beyond=True):
            under_top = _share_under(met.z_m, met, source_m, targets_m)
            under_base = _share_under(bases_m[met.edge], met, source_m, targets_m)
            signed = np.where(met.enters, -1, 1) * (under_top - under_base)
            shares[met.targets] = np.bincount(met.line, signed, len(met.targets))
        return shares.clip(0)

    @cached_property
    def _edges(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """The edges of roofs and ground, the guessed height of each or 0, and which are ground."""
        if isinstance(self.ground, MeshScene):
            edges_m = triangle_edges(self.ground.triangles)
            return edges_m, np.zeros(len(edges_m)), np.zeros(len(edges_m), bool)
        assert self.buildings is not None
        prisms = self.buildings.buildings
        tops_m = np.array([each.top_m for each in prisms])
        roofs_m, prism = outline_edges([each.footprint for each in prisms], tops_m)
        guesses_m = np.array([each.height_m * (each.height_source == "guessed") for each in prisms])
        hills_m: FloatArray = np.empty((0, 2, 3))
        if self.ground is not None:
            hills_m = triangle_edges(self.ground.vertices[self.ground.faces])
        is_hill = np.arange(len(roofs_m) + len(hills_m)) >= len(roofs_m)
        guesses_m = np.r_[guesses_m[prism], np.zeros(len(hills_m))]
        return np.vstack([roofs_m, hills_m]), guesses_m, is_hill

    @cached_property
    def _wood_edges(self) -> tuple[FloatArray, FloatArray]:
        """The upper edges of the foliage, and the z of its underside at each."""
        woods = self.buildings.woods if self.buildings else ()
        pieces = np.array([each.footprint for each in woods], dtype=object)
        spans_m = np.reshape([(each.base_m, each.height_m) for each in woods], (-1, 2))
        if woods and isinstance(self.ground, Terrain):
            pieces, wood = _in_steps(pieces)
            centres_m = shapely.get_coordinates(shapely.centroid(pieces))
            spans_m = spans_m[wood] + self.ground.level_m(centres_m)[:, None]
        edges_m, piece = outline_edges(list(pieces), spans_m[:, 1])
        return edges_m, spans_m[piece, 0]


def _share_under(
    z_m: FloatArray, met: Crossings, source_m: FloatArray, targets_m: FloatArray
) -> FloatArray:
    """Return the share of each crossing's line that lies before the crossing, and under a z."""
    way_m = targets_m[met.targets[met.line]] - source_m
    before = np.minimum(met.distance_m / np.hypot(*way_m.T[:2]).clip(1e-6), 1)
    climb_m = np.where(way_m[:, 2] == 0, 1e-9, way_m[:, 2])
    passes = ((z_m - source_m[2]) / climb_m).clip(0, before)
    return np.where(climb_m > 0, passes, before - passes)


def _in_steps(outlines: np.ndarray) -> tuple[np.ndarray, IntArray]:
    """Return outlines cut into squares, and the outline that each piece is of."""
    low, high = np.reshape(shapely.total_bounds(outlines), (2, 2))
    west, south = np.mgrid[low[0] : high[0] : _WOOD_STEP_M, low[1] : high[1] : _WOOD_STEP_M]
    squares = shapely.box(west, south, west + _WOOD_STEP_M, south + _WOOD_STEP_M).ravel()
    outline, square = shapely.STRtree(squares).query(outlines, predicate="intersects")
    pieces = shapely.intersection(outlines[outline], squares[square])
    return pieces[shapely.area(pieces) > 0], outline[shapely.area(pieces) > 0]
