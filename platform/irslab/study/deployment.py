"""A surface deployed at a site: the paths and the true channels that every study starts from."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from annotated_types import Interval

from irslab.arguments import check, checked, list_of
from irslab.errors import SettingError
from irslab.machine import one_thread
from irslab.network.calibration.validation import Calibration
from irslab.network.correction import Street
from irslab.network.sectors import Transmitter
from irslab.radio.channel.band import Band
from irslab.radio.channel.cascade import convolve_hops, warn_of_limits, warn_of_states
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.hops import with_bs_antenna
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.results import Outcome
from irslab.runner import Runner
from irslab.seeds import Seed
from irslab.site.mapped import MappedSite
from irslab.site.site import Site
from irslab.study import sizes
from irslab.study.link_checks import refuse_unusable, warn_of_weak_links
from irslab.study.link_levels import LinkLevels, link_levels
from irslab.study.receivers import ReceiverPaths, split_receivers, trace_receivers
from irslab.tracing.paths import PathSet
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import CARRIER_HZ, CarrierHz, Tracer
from irslab.units import to_db

logger = logging.getLogger(__name__)

_Grids = Annotated[
    int | Sequence[int],
    list_of(Annotated[int, Interval(ge=1, le=sizes.MAX_GRID)], may_be_empty=True),
]
_Points = Annotated[int, Interval(ge=0, le=sizes.MAX_EVALUATION_POINTS)]
# The taps that hold a path at a location of a street scene; the true count needs a trace.
_TYPICAL_TAPS = {"nearest": 40, "sinc": 200}
# The BS's beams that reach a surface, by few paths or by many.
_TYPICAL_BEAMS = {"few": 6, "many": 32}


class OwnChannels(NamedTuple):
    """A user's channels: where methods measure, and where their designs are scored."""

    training: Channels
    evaluation: Channels

    @property
    def grid(self) -> int:
        """The side of the least square grid that has as many locations."""
        return sizes.grid_side(len(self.training.responses))

    def without_direct_path(self) -> "OwnChannels":
        """Return both by way of the surface alone. One set stays one."""
        training = self.training.without_direct_path()
        is_one = self.evaluation is self.training
        return OwnChannels(training, training if is_one else self.evaluation.without_direct_path())


class Interferer(NamedTuple):
    """Another sector, and its power in the BS's band as a share of the BS's own."""

    sector: Transmitter
    share: float


@dataclass(frozen=True, eq=False)
class Deployment:
    """A surface at a site, with its true channels.

    Attributes:
        site: None if the paths or the channels were imported.
        surface: The nominal layout, with the panels of all the mounts.
        radio: The signal and the receiver.
        model: How the paths became taps.
        imperfections: How far the simulated surface is from ideal.
        source: The paths, or the user's own channels.
        tracer: The ray tracer's settings.
        calibration: What a drive test says of the street's levels, if there is one.
        interferers: The other sectors whose paths it has, from `among_sectors`.
    """

    how_to_get: ClassVar[str] = "Make one with irslab.deploy(site, surface)."

    site: MappedSite | None
    surface: Surface
    radio: Radio
    model: ChannelModel
    imperfections: Imperfections
    source: ReceiverPaths | OwnChannels = field(repr=False)
    tracer: Tracer = field(repr=False)
    calibration: Calibration | None = field(default=None, repr=False)
    interferers: tuple[Interferer, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.source, OwnChannels):
            return
        # The channels follow whatever dataclasses.replace changes, but the paths cannot.
        turned = np.isclose(self.paths.turn_deg, -self.imperfections.bearing_error_deg)
        if self.site != self.paths.site or not turned:
            raise SettingError(
                "A deployment's paths depend on its site and its bearing error. Call irslab.deploy "
                "again to change one; what was traced comes from the cache."
            )

    @property
    def has_paths(self) -> bool:
        """Whether it was made from paths, rather than from a user's channels."""
        return isinstance(self.source, ReceiverPaths)

    @property
    def paths(self) -> ReceiverPaths:
        """The paths as they were traced, with the surface facing as it really does."""
        if not isinstance(self.source, ReceiverPaths):
            raise SettingError(
                "This needs the paths' directions and delays, which your own channels lack. Give "
                "a map or scene.paths in place of scene.channels."
            )
        return self.source

    @cached_property
    def training(self) -> dict[int, Channels]:
        """The channels at the locations that are measured, for each grid side K0."""
        if isinstance(self.source, OwnChannels):
            return {self.source.grid: self.source.training}
        return self._channels(self.paths.training)

    @cached_property
    def evaluation(self) -> dict[int, Channels]:
        """The channels at the locations that designs are scored on, for each K0."""
        if isinstance(self.source, OwnChannels):
            return {self.source.grid: self.source.evaluation}
        return self._channels(self.paths.evaluation)

    @property
    def is_scored_where_measured(self) -> bool:
        """Whether it has one set of locations, for the readings and for the scores."""
        return isinstance(self.source, OwnChannels) and self.source[0] is self.source[1]

    @property
    def remarks(self) -> Outcome:
        """What a reader of any scores on this deployment must be told."""
        notes, warnings, array = [], [], next(iter(self.evaluation.values())).beams
        if self.is_scored_where_measured:
            warnings.append(
                "These channels have one set of locations, so the methods are scored where they "
                "measured. That says nothing of the places in between."
            )
        if array.shape[1] > 1:
            scored = "the best beam for each location" if len(array) > 1 else "that beam too"
            notes.append(
                f"The BS's {array.shape[1]} antennas hold one beam on the surface for the "
                f"readings. The scores use {scored}."
            )
        if count := len(next(iter(self.evaluation.values())).interferers):
            how = "directly and " * self.model.direct_path
            notes.append(
                f"Rates count the interference of {count} other sector{'s' * (count > 1)}, "
                f"{how}by way of the surface."
            )
        return Outcome(warnings=warnings, notes=notes)

    @property
    def grids(self) -> list[int]:
        """The sides K0 of the training grids, in the order given."""
        return list(self.training)

    @property
    def street(self) -> Street:
        """Gives the traced paths the levels of the street, unless the model asks for rays."""
        return Street(self.site, self.paths.largest.carrier_hz, self.model, self.calibration)

    def modelled(self, paths: PathSet) -> PathSet:
        """Return one of this deployment's path sets as its channels have it."""
        street = self.street
        heard = tuple(
            self._heard(each, street, interferer)
            for each, interferer in zip(paths.interferers, self.interferers, strict=True)
        )
        paths = street.corrected(paths) if self.model.levels == "street" else paths
        return replace(paths, interferers=heard) if heard else paths

    def _heard(self, paths: PathSet, street: Street, interferer: Interferer) -> PathSet:
        """Return another sector's paths with its antenna and its power."""
        model, amplitude = interferer.sector.as_model(self.model), math.sqrt(interferer.share)
        if model.levels == "street":
            paths = replace(street, model=model).corrected(paths)
        return with_bs_antenna(paths, model, amplitude)

    def levels(self, paths: PathSet) -> LinkLevels:
        """Return the path counts, delays and gains of one of this deployment's path sets."""
        paths = paths.facing(self.paths.largest.irs.bearing_deg)
        return link_levels(paths, self.surface, self.radio, self.model)

    def _channels(self, sets: dict[int, PathSet]) -> dict[int, Channels]:
        # The grids share their evaluation points, whose channels are built once.
        distinct = {id(paths): paths for paths in sets.values()}
        with one_thread():
            built = {
                key: convolve_hops(self.modelled(paths), self.surface, self.radio, self.model)
                for key, paths in distinct.items()
            }
        return {side: built[id(paths)] for side, paths in sets.items()}


@checked
def deploy(
    site: Site | PathSet | Channels | tuple[Channels, Channels],
    surface: Surface | None = None,
    *,
    grids: _Grids = sizes.GRIDS,
    evaluation_points: _Points = sizes.EVALUATION_POINTS,
    carrier_hz: CarrierHz | None = None,
    radio: Radio | None = None,
    model: ChannelModel | None = None,
    imperfections: Imperfections | None = None,
    tracer: Tracer | None = None,
    calibration: Calibration | None = None,
    seed: Seed = 0,
    runner: Runner | None = None,
) -> Deployment:
    """Trace a site, check that it can work, and build its channels. The defaults are the paper's.

    Args:
        site: A site to trace, or the paths of another tracer. Of imported paths, K0² receivers
            are drawn for training and the others are used for scoring. It may also be your own
            `Channels`, or a pair of them to measure on and to score on. Those bring their surface
            and their model, so only `radio` and `imperfections` apply.
        surface: The nominal layout. Several mounts share its panels, or get one each.
        grids: The sides K0 of the grids on which methods measure. For a link budget alone, it
            may be empty.
        evaluation_points: The points in a site's region on which designs are scored, or 0.
        carrier_hz: The frequency to trace at; 1.4 GHz by default. Imported paths have their own.
        radio: The signal and the receiver.
        model: How paths become taps, and whether they count the direct link, which is traced
            either way.
        imperfections: The faults of the simulated surface; none by default.
        tracer: The ray tracer's settings.
        calibration: From `predict` with a drive test. It counts wherever the levels are those of
            the street.
        seed: Draws the training receivers of imported paths.
        runner: Limits the cores and the memory.

    Raises:
        SiteError: A device is inside a building, faces away, or is reached by no path.
    """
    radio, imperfections = radio or Radio(), imperfections or Imperfections()
    if isinstance(site, Channels | tuple | list):
        return _of_own_channels(site, surface, radio, imperfections)
    surface, model, tracer = surface or Surface(), model or ChannelModel(), tracer or Tracer()
    sides, runner = np.atleast_1d(grids).tolist(), runner or Runner()
    points = len(site.receivers_m) if isinstance(site, PathSet) else evaluation_points
    carrier = site.carrier_hz if isinstance(site, PathSet) else carrier_hz or CARRIER_HZ
    nodes = Band.for_squint(surface, carrier, radio.bandwidth_hz, radio.subcarriers).nodes
    runner.require_memory(nodes * expected_channel_bytes(surface, model, tracer, sides, points))

    if isinstance(site, PathSet):
        _check_same_carrier(site, carrier_hz)
        mapped, paths = None, split_receivers(site, sides, seed)
    else:
        mapped = MappedSite.of(check("site", site, Site))
        # Diffuse paths from the BS take seconds for each receiver, so they wait until they count.
        direct = model.direct_path or not tracer.scattering
        tracing = SiteTracer(mapped, carrier, tracer, runner.cores)
        with runner.stage("paths"), tracing:
            paths = trace_receivers(tracing, sides, points, direct)
    paths = paths.turned(-imperfections.bearing_error_deg)
    surface = surface.on_mounts(len(paths.largest.by_surface)).at(carrier)
    deployment = Deployment(
        mapped, surface, radio, model, imperfections, paths, tracer, calibration
    )
    with runner.stage("channels"), one_thread():
        refuse_unusable(paths)
        largest = deployment.modelled(paths.largest)
        warn_of_weak_links(largest, surface, radio, model)
        built = [*deployment.training.values(), *deployment.evaluation.values()]
        built = built or [convolve_hops(largest, surface, radio, model)]
        longest = max(built, key=lambda channels: channels.tap_counts.max())
        warn_of_limits(largest, longest, radio, model)
    return deployment


def _of_own_channels(
    given: Any, surface: Surface | None, radio: Radio, imperfections: Imperfections
) -> Deployment:
    sets = (given, given) if isinstance(given, Channels) else tuple(given)
    if len(sets) != 2:
        raise SettingError("Give one set of channels, or two: to measure on and to score on.")
    own = OwnChannels(*(check("Each set of channels", each, Channels) for each in sets))
    first, second = ((x.surface, x.direct_path, x.has_constant, len(x.interferers)) for x in own)
    if first != second or surface not in (None, own.training.surface):
        raise SettingError(
            "These channels differ in their surface, or in having a direct path or other sectors. "
            "Make them all for the surface that is deployed, and in the same way."
        )
    if imperfections.bearing_error_deg:
        raise SettingError(
            "irs.bearing_error_deg turns paths, so it cannot apply to your channels."
        )
    warn_of_states(own.training)
    gain = np.mean([np.vdot(each, each).real for each in own.training.factors()])
    if not 1 > gain > radio.noise_gain / 100:
        logger.warning(
            "A random pattern's gain on these taps is %.0f dB, so its SNR is %.0f dB. If you did "
            "not mean that, give the taps their path loss, or set radio.noise_dbm.",
            to_db(gain),
            to_db(gain / radio.noise_gain),
        )
    model = ChannelModel(direct_path=own.training.direct_path)
    return Deployment(None, own.training.surface, radio, model, imperfections, own, Tracer())


def as_deployment(given: Any, *, trained: bool = False, scored: bool = False) -> Deployment:
    """Return a caller's deployment, if it has the training grids and evaluation points needed."""
    given = deploy(given) if isinstance(given, Channels | tuple) else given
    deployment: Deployment = check("deployment", given, Deployment)
    if (trained or scored) and not deployment.training:
        raise SettingError("This deployment has no grid to measure on. Deploy it with grids=[3].")
    if scored and not deployment.evaluation:
        raise SettingError(
            "This deployment has no locations to score designs on. Deploy it with "
            "evaluation_points above 0."
        )
    return deployment


def expected_channel_bytes(
    surface: Surface, model: ChannelModel, tracer: Tracer, grids: Sequence[int], points: int
) -> int:
    """Return about the size of the channels at some grids and points, before they are traced."""
    many_paths = tracer.scattering or tracer.diffraction
    taps = _TYPICAL_TAPS["sinc" if many_paths else model.taps]
    if model.bs_array.beam == "user":
        taps *= min(model.bs_array.antennas, _TYPICAL_BEAMS["many" if many_paths else "few"])
    return 16 * (points + sum(side**2 for side in grids)) * taps * surface.elements


def _check_same_carrier(paths: PathSet, carrier_hz: float | None) -> None:
    if carrier_hz is not None and not np.isclose(carrier_hz, paths.carrier_hz):
        raise SettingError(
            f"carrier_hz is {carrier_hz:g}, but these paths hold at {paths.carrier_hz:g} Hz only. "
            "Leave it out, or trace them again."
        )
