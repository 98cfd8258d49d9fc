"""A surface deployed at a site: the paths and the true channels that every study starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from irslab.arguments import as_instance, as_whole_number, or_default
from irslab.errors import SettingError
from irslab.radio.channel.cascade import convolve_hops
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.checks import warn_of_limits
from irslab.radio.channel.link_levels import LinkLevels, link_levels
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner, as_runner
from irslab.seeds import as_seed
from irslab.site.site import Site
from irslab.study import sizes
from irslab.study.checks import check_receivers
from irslab.study.receivers import ReceiverPaths, split_receivers, trace_receivers
from irslab.threads import one_thread
from irslab.tracing.mapped_site import MappedSite
from irslab.tracing.paths import PathSet
from irslab.tracing.tracer import CARRIER_HZ, Tracer, as_carrier_hz


@dataclass(frozen=True, eq=False)
class Deployment:
    """A surface at a site, with its true channels.

    Attributes:
        site: None if the paths were imported.
        surface: The nominal layout.
        radio: The signal and the receiver.
        model: How the paths became taps.
        imperfections: How far the simulated surface is from ideal.
        paths: The paths to the receivers, with the surface facing as it really does.
        training: The channels at the locations that are measured, for each grid side K0.
        evaluation: The channels at the locations that designs are scored on, for each K0.
        tracer: The ray tracer's settings.
    """

    site: MappedSite | None
    surface: Surface
    radio: Radio
    model: ChannelModel
    imperfections: Imperfections
    paths: ReceiverPaths = field(repr=False)
    training: dict[int, Channels] = field(repr=False)
    evaluation: dict[int, Channels] = field(repr=False)
    tracer: Tracer = field(default_factory=Tracer, repr=False)
    _built_from: tuple[object, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        # dataclasses.replace would change these and keep the channels that were built from them.
        turn_deg = self.imperfections.bearing_error_deg
        inputs = (self.site, self.surface, self.radio.bandwidth_hz, self.model, turn_deg)
        if self._built_from and self._built_from != inputs:
            raise SettingError(
                "A deployment's channels depend on its site, surface, bandwidth, model and bearing "
                "error. Call irslab.deploy again to change one; the trace comes from the cache."
            )
        object.__setattr__(self, "_built_from", inputs)

    @property
    def grids(self) -> list[int]:
        """The sides K0 of the training grids, in the order given."""
        return list(self.training)

    def levels(self, paths: PathSet) -> LinkLevels:
        """Return the path counts, delays and gains of one of this deployment's path sets."""
        paths = paths.facing(self.paths.direct_sample.irs.bearing_deg)
        return link_levels(paths, self.surface, self.radio, self.model)


def deploy(
    site: Site | PathSet,
    surface: Surface | None = None,
    *,
    grids: int | Sequence[int] = sizes.GRIDS,
    evaluation_points: int = sizes.EVALUATION_POINTS,
    carrier_hz: float | None = None,
    radio: Radio | None = None,
    model: ChannelModel | None = None,
    imperfections: Imperfections | None = None,
    tracer: Tracer | None = None,
    seed: int = 0,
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
        model: How paths become taps, and whether the direct path is included.
        imperfections: The faults of the simulated surface; none by default.
        tracer: The ray tracer's settings.
        seed: Draws the training receivers of imported paths.
        runner: Limits the cores and the memory.

    Raises:
        SiteError: A device is inside a building, faces away, or is reached by no path.
    """
    surface = or_default("surface", surface, Surface)
    radio = or_default("radio", radio, Radio)
    model = or_default("model", model, ChannelModel)
    imperfections = or_default("imperfections", imperfections, Imperfections)
    tracer = or_default("tracer", tracer, Tracer)
    sides = [] if isinstance(grids, list | tuple) and not grids else sizes.as_grids(grids)
    points = as_whole_number("evaluation_points", evaluation_points, 0, sizes.MAX_EVALUATION_POINTS)
    seed, runner = as_seed(seed), as_runner(runner)

    def require_memory(points: int) -> None:
        runner.require_memory(sizes.expected_channel_bytes(surface, model, tracer, sides, points))

    if isinstance(site, PathSet):
        _check_same_carrier(site, carrier_hz)
        require_memory(len(site.receivers_m))
        mapped, paths = None, split_receivers(site, sides, seed)
    else:
        remedy = "Give a site from irslab.read_site or irslab.builtin_site, or a PathSet."
        mapped = MappedSite.of(as_instance("site", site, Site, remedy))
        carrier_hz = as_carrier_hz("carrier_hz", CARRIER_HZ if carrier_hz is None else carrier_hz)
        require_memory(points)
        with runner.stage("paths"):
            paths = trace_receivers(
                mapped, sides, points, carrier_hz, tracer, model.direct_path, runner.cores
            )
    paths = paths.turned(-imperfections.bearing_error_deg)
    with runner.stage("channels"), one_thread():
        check_receivers(paths, mapped, surface, radio, model)
        training, evaluation = _build_channels(paths, surface, radio, model, warn=True)
    return Deployment(
        mapped, surface, radio, model, imperfections, paths, training, evaluation, tracer
    )


def altered(deployment: Deployment, **changes: Any) -> Deployment:
    """Return a deployment with other paths or another surface, and the channels that follow."""
    changed = replace(deployment, _built_from=(), **changes)
    with one_thread():
        training, evaluation = _build_channels(
            changed.paths, changed.surface, changed.radio, changed.model, warn=False
        )
    return replace(changed, training=training, evaluation=evaluation)


def as_deployment(given: Any, *, trained: bool = False, scored: bool = False) -> Deployment:
    """Return a caller's deployment, if it has the training grids and evaluation points needed."""
    remedy = "Make one with irslab.deploy(site, surface)."
    deployment = as_instance("deployment", given, Deployment, remedy)
    if (trained or scored) and not deployment.training:
        raise SettingError("This deployment has no grid to measure on. Deploy it with grids=[3].")
    if scored and not deployment.evaluation:
        raise SettingError(
            "This deployment has no locations to score designs on. Deploy it with "
            "evaluation_points above 0."
        )
    return deployment


def _check_same_carrier(paths: PathSet, carrier_hz: float | None) -> None:
    if carrier_hz is not None and not np.isclose(
        as_carrier_hz("carrier_hz", carrier_hz), paths.carrier_hz
    ):
        raise SettingError(
            f"carrier_hz is {carrier_hz:g}, but these paths hold at {paths.carrier_hz:g} Hz only. "
            "Leave it out, or trace them again."
        )


def _build_channels(
    paths: ReceiverPaths, surface: Surface, radio: Radio, model: ChannelModel, warn: bool
) -> tuple[dict[int, Channels], dict[int, Channels]]:
    """Return the training and evaluation channels, and perhaps warn of the model's limits."""
    # The grids share their evaluation points, whose channels are built once. Without evaluation
    # points the largest path set stands in, so that the warnings still cover the region.
    wanted = [*paths.training.values(), *(paths.evaluation.values() or [paths.largest])]
    distinct = {id(path_set): path_set for path_set in wanted}
    built = {key: convolve_hops(each, surface, radio, model) for key, each in distinct.items()}
    if warn:
        longest = max(built, key=lambda key: built[key].tap_counts.max())
        warn_of_limits(distinct[longest], built[longest], radio, model)
    training, evaluation = (
        {side: built[id(path_set)] for side, path_set in group.items()}
        for group in (paths.training, paths.evaluation)
    )
    return training, evaluation
