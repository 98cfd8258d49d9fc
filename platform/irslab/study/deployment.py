"""A surface deployed at a site: the paths and the true channels that every study starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Interval

from irslab.arguments import check, checked, list_of
from irslab.errors import SettingError
from irslab.machine import one_thread
from irslab.network.calibration.validation import Calibration
from irslab.network.correction import Street
from irslab.radio.channel.cascade import convolve_hops, warn_of_limits
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.surface import Surface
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

_Grids = Annotated[
    int | Sequence[int],
    list_of(Annotated[int, Interval(ge=1, le=sizes.MAX_GRID)], may_be_empty=True),
]
_Points = Annotated[int, Interval(ge=0, le=sizes.MAX_EVALUATION_POINTS)]
# The taps that hold a path at a location of a street scene; the true count needs a trace.
_TYPICAL_TAPS = {"nearest": 40, "sinc": 200}


@dataclass(frozen=True, eq=False)
class Deployment:
    """A surface at a site, with its true channels.

    Attributes:
        site: None if the paths were imported.
        surface: The nominal layout.
        radio: The signal and the receiver.
        model: How the paths became taps.
        imperfections: How far the simulated surface is from ideal.
        paths: The paths to the receivers as they were traced, with the surface facing as it really
            does.
        tracer: The ray tracer's settings.
        calibration: What a drive test says of the street's levels, if there is one.
    """

    how_to_get: ClassVar[str] = "Make one with irslab.deploy(site, surface)."

    site: MappedSite | None
    surface: Surface
    radio: Radio
    model: ChannelModel
    imperfections: Imperfections
    paths: ReceiverPaths = field(repr=False)
    tracer: Tracer = field(repr=False)
    calibration: Calibration | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # The channels follow whatever dataclasses.replace changes, but the paths cannot.
        turned = np.isclose(self.paths.turn_deg, -self.imperfections.bearing_error_deg)
        if self.site != self.paths.site or not turned:
            raise SettingError(
                "A deployment's paths depend on its site and its bearing error. Call irslab.deploy "
                "again to change one; what was traced comes from the cache."
            )

    @cached_property
    def training(self) -> dict[int, Channels]:
        """The channels at the locations that are measured, for each grid side K0."""
        return self._channels(self.paths.training)

    @cached_property
    def evaluation(self) -> dict[int, Channels]:
        """The channels at the locations that designs are scored on, for each K0."""
        return self._channels(self.paths.evaluation)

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
        return self.street.corrected(paths) if self.model.levels == "street" else paths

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
    site: Site | PathSet,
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
            are drawn for training and the others are used for scoring.
        surface: The nominal layout.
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
    surface, radio, model = surface or Surface(), radio or Radio(), model or ChannelModel()
    imperfections, tracer = imperfections or Imperfections(), tracer or Tracer()
    sides, runner = np.atleast_1d(grids).tolist(), runner or Runner()
    points = len(site.receivers_m) if isinstance(site, PathSet) else evaluation_points
    runner.require_memory(expected_channel_bytes(surface, model, tracer, sides, points))

    if isinstance(site, PathSet):
        _check_same_carrier(site, carrier_hz)
        mapped, paths = None, split_receivers(site, sides, seed)
    else:
        mapped = MappedSite.of(check("site", site, Site))
        # Diffuse paths from the BS take seconds for each receiver, so they wait until they count.
        direct = model.direct_path or not tracer.scattering
        tracing = SiteTracer(mapped, carrier_hz or CARRIER_HZ, tracer, runner.cores)
        with runner.stage("paths"), tracing:
            paths = trace_receivers(tracing, sides, points, direct)
    paths = paths.turned(-imperfections.bearing_error_deg)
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


def as_deployment(given: Any, *, trained: bool = False, scored: bool = False) -> Deployment:
    """Return a caller's deployment, if it has the training grids and evaluation points needed."""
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
    return 16 * (points + sum(side**2 for side in grids)) * taps * surface.elements


def _check_same_carrier(paths: PathSet, carrier_hz: float | None) -> None:
    if carrier_hz is not None and not np.isclose(carrier_hz, paths.carrier_hz):
        raise SettingError(
            f"carrier_hz is {carrier_hz:g}, but these paths hold at {paths.carrier_hz:g} Hz only. "
            "Leave it out, or trace them again."
        )
