"""What an experiment is handed: its settings, its folder, and the steps that several share."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Self

from irslab.arrays import IntArray
from irslab.cli.runs.folder import RunFolder
from irslab.cli.runs.store import save_outcome
from irslab.cli.settings.antenna import AntennaSettings
from irslab.cli.settings.schema import Settings
from irslab.design.methods.interface import Method
from irslab.exchange.channel_reader import read_channels
from irslab.logs.patterns.files import write_patterns
from irslab.machine import one_thread
from irslab.network.network import Network
from irslab.network.predict import calibrate, read_network
from irslab.network.sectors import sector_of
from irslab.network.tables.drive_test.reader import DriveTest
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.results import Outcome
from irslab.runner import Runner
from irslab.site.ground import placed
from irslab.site.mapped import MappedSite
from irslab.site.site import Site
from irslab.site.sources import find_map, map_digest
from irslab.study import sizes
from irslab.study.deployment import Deployment, deploy, expected_channel_bytes
from irslab.study.interference import own_sector, with_interferers
from irslab.tracing.insite import insite_files, read_insite
from irslab.tracing.path_table import read_path_table
from irslab.tracing.paths import PathSet
from irslab.tracing.site_tracer import SiteTracer

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """One run of one experiment.

    Attributes:
        settings: Already checked.
        folder: Where its outputs go.
        methods: The methods that it names, ready to call.
        runner: Holds it to its share of the machine, and checkpoints its tasks in the folder.
    """

    settings: Settings
    folder: RunFolder
    methods: Mapping[str, Method]
    runner: Runner

    def in_the_street(self) -> Self:
        """Return the job with the street's levels, unless the user or the scene chose others."""
        channel = replace(self.settings.channel, levels=self.settings.channel.levels or "street")
        return replace(self, settings=replace(self.settings, channel=channel))

    def deploy(
        self,
        grids: Sequence[int],
        evaluation_points: int = 0,
        site: Site | PathSet | None = None,
        with_rates: bool = False,
    ) -> Deployment:
        """Call `deploy` with the settings, and record the inputs that it used.

        Args:
            site: Stands in for the settings' own, so that no file is read a second time.
            with_rates: Whether rates will be worked out, for which the other sectors are traced.
        """
        settings, imported = self.settings, bool(self.settings.scene.paths)
        if settings.scene.channels:
            return self._deploy_channels()
        site = site or (self.read_paths() if imported else MappedSite.of(settings.scene.site()))
        radio: Radio = settings.radio
        model, calibration = self.channel_model(), None
        with ExitStack() as stack:
            network, test = self._network_if_used(site, stack)
            if network and isinstance(site, Site):
                bs = placed(site, network.surroundings.ground).bs
                carrier_hz = settings.radio.carrier_hz
                if test:
                    sector_of(network.sectors, bs, carrier_hz)
                    calibration = calibrate(network, test, self.runner)
                if own := own_sector(network, bs, carrier_hz):
                    radio, model = own.as_radio(radio), own.as_model(model)
                else:
                    logger.warning(
                        "None of network.sectors is the scene's BS, which keeps radio.*."
                    )
            deployment = deploy(
                site,
                settings.irs.nominal(),
                grids=grids,
                evaluation_points=evaluation_points,
                carrier_hz=None if imported else settings.radio.carrier_hz,
                radio=radio,
                model=model,
                imperfections=settings.irs.imperfections(),
                tracer=settings.tracer,
                calibration=calibration,
                seed=settings.seed,
                runner=self.runner,
            )
            if network and with_rates:
                load = settings.network.load
                deployment = with_interferers(deployment, network, load, self.runner)
        if not imported:
            self.folder.record_input("map", deployment.paths.map_sha256)
        if deployment.paths.terrain_sha256:
            self.folder.record_input("terrain", deployment.paths.terrain_sha256)
        return deployment

    def deploy_for_comparison(
        self,
        grids: Sequence[int],
        budgets: Sequence[int],
        paths: PathSet | None = None,
        with_rates: bool = False,
    ) -> Deployment:
        """Deploy with evaluation points. Methods that cannot fit are refused before any tracing."""
        settings, points = self.settings, self.settings.evaluation_points
        surface = settings.irs.nominal()
        if settings.scene.channels:
            return self._deploy_channels()
        self.runner.require_memory(
            expected_channel_bytes(surface, settings.channel, settings.tracer, grids, points)
            + sizes.largest_trial_bytes(self.methods.values(), surface, grids, budgets, points)
        )
        return self.deploy(grids, points, paths, with_rates or settings.design.objective == "rate")

    def _deploy_channels(self) -> Deployment:
        """Deploy on the taps of `scene.channels`."""
        settings, radio = self.settings, self.settings.radio
        if settings.antenna != AntennaSettings(beam=settings.antenna.beam) or any(
            (settings.network.sectors, settings.network.drive_test)
        ):
            logger.warning("The taps hold their antennas, so antenna.* and network.* are not used.")
        own = read_channels(
            str(settings.scene.channels),
            settings.irs.nominal(),
            beam=settings.antenna.beam,
            carrier_hz=radio.carrier_hz,
            radio=radio,
        )
        self.record_files("scene.channels")
        if own.training.direct_path and not settings.channel.direct_path:
            logger.warning(
                "The file's direct path is left out. Set channel.direct_path=true to count it."
            )
            own = own.without_direct_path()
        if settings.antenna.beam == "user" and len(own.evaluation.beams) == 1:
            logger.warning("antenna.beam changes nothing: the taps to score on have one antenna.")
        return deploy(own, radio=radio, imperfections=settings.irs.imperfections())

    def _network_if_used(
        self, site: Site | PathSet, stack: ExitStack
    ) -> tuple[Network | None, DriveTest | None]:
        """Return what `network.*` lists and measured, as far as a deployment can use it."""
        given = self.settings.network
        if not (given.sectors or given.drive_test):
            return None, None
        if not isinstance(site, Site):
            logger.warning("network.* is not used, since imported paths have no map.")
            return None, None
        network, test = stack.enter_context(self.network(site))
        if test and self.settings.channel.levels != "street":
            logger.warning("network.drive_test is not used, since these levels are pure rays.")
            return network, None
        return network, test

    @contextmanager
    def network(self, site: Site) -> Iterator[tuple[Network, DriveTest | None]]:
        """Yield the sectors on a site, ready to be traced, and the drive test."""
        settings, given = self.settings, self.settings.network
        self.record_files("network.sectors", "network.drive_test")
        tracing = SiteTracer(site, settings.radio.carrier_hz, settings.tracer, self.runner.cores)
        defaults = settings.radio, self.channel_model()
        with tracing, one_thread():
            yield read_network(
                tracing, given.sectors, given.drive_test, given, given.columns, *defaults
            )

    def record_map(self, site: MappedSite) -> None:
        """Record a site's map and terrain, before any saved stage is used."""
        if path := find_map(site):
            self.folder.record_input("map", map_digest(path))
        if terrain := site.terrain_model():
            self.folder.record_input("terrain", terrain.digest)

    def record_files(self, *settings: str) -> None:
        """Record the files that some settings name, each under the last part of its setting."""
        for setting in settings:
            if (name := attrgetter(setting)(self.settings)) is not None:
                self.folder.record_file(setting.rpartition(".")[2], Path(name).expanduser())

    def save(self, outcome: Outcome) -> None:
        """Write an outcome into the run folder, as is done with the one that `run` returns."""
        save_outcome(self.folder, outcome)

    def write_patterns(self, stem: str, patterns: IntArray) -> str:
        """Write patterns as states and in each form of `strings`, and return the files' names."""
        settings = self.settings
        names = {"states": f"{stem}.csv"} | {
            form: f"{stem}_{form}.csv" for form in settings.strings
        }
        # Every name is claimed first, so that a clash with a user's file writes none of them.
        paths = {form: self.folder.output(name) for form, name in names.items()}
        for form, path in paths.items():
            write_patterns(path, patterns, settings.irs.nominal(), form, settings.coding)
        return ", ".join(names.values())

    def channel_model(self, with_array: bool = True) -> ChannelModel:
        """Return the channel model with the BS's antennas, and record their file."""
        model, given = self.settings.channel, self.settings.antenna
        if given.file is not None:
            self.folder.record_file("antenna", Path(given.file).expanduser())
        model = replace(model, bs_pattern=given.antenna() or model.bs_pattern)
        if with_array:
            return model.with_array(rows=given.rows, cols=given.cols, beam=given.beam)
        if given.rows * given.cols > 1:
            logger.warning(
                "antenna.rows and antenna.cols are not used: RSRP is that of one antenna."
            )
        return model

    def read_paths(self) -> PathSet:
        """Read the paths that `scene.paths` names, and record their files."""
        source = Path(str(self.settings.scene.paths)).expanduser()
        with self.folder.stage("paths"):
            if source.is_dir():
                files = insite_files(source)
                paths = read_insite(source, **asdict(self.settings.scene.insite))
            else:
                files, paths = [source], read_path_table(source)
        for file in files:
            self.folder.record_file(f"path file {file.name}", file)
        logger.info(
            "Read the paths of %d receivers at %g GHz; the IRS faces %g°%s.",
            len(paths.receivers_m),
            paths.carrier_hz / 1e9,
            paths.irs.bearing_deg,
            " (both from scene.insite)" if source.is_dir() else "",
        )
        return paths
