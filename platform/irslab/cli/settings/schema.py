"""Every setting, as plain dataclasses that refuse impossible values.

docs/settings.md is generated from their defaults and from the "Attributes" of their docstrings.
"""

import logging
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, Self

from annotated_types import Interval

from irslab.arguments import Checked, Count, Positive, list_of, one_of
from irslab.cli.settings.antenna import AntennaSettings
from irslab.cli.settings.live import CHANGEABLE, LiveSettings
from irslab.cli.settings.logs import Columns, FieldSettings, LogFileSettings
from irslab.cli.settings.network import NetworkSettings, PredictSettings
from irslab.cli.settings.scene import SceneSettings
from irslab.design.methods.catalogue import MethodSettings
from irslab.errors import SettingError
from irslab.logs.patterns.coding import PatternCoding
from irslab.planning.search import Search
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.presets import opensourceris
from irslab.radio.hardware.slips import warn_of_likely_slips
from irslab.radio.hardware.surface import Surface
from irslab.seeds import Seed
from irslab.site.maps.download import OverpassServer
from irslab.study import sizes
from irslab.study.ageing.motion import Motion
from irslab.tracing.tracer import CARRIER_HZ, CarrierHz, Tracer

logger = logging.getLogger(__name__)

# A run may continue with other values of these, because they change no number.
CHANGEABLE_ON_RESUME = (
    *("workers", "memory_gib"),
    *("fetch.timeout_s", "fetch.retries", "fetch.wait_s"),
    *(f"live.{name}" for name in CHANGEABLE),
)

_NEED_PATHS = "ageing", "channels", "fig2", "paper", "place", "predict", "site"
_Grid = Annotated[int, Interval(ge=1, le=sizes.MAX_GRID)]
_Points = Annotated[int, Interval(ge=1, le=sizes.MAX_EVALUATION_POINTS)]
_Form = Annotated[str, one_of("bits", "hex")]


@dataclass(frozen=True)
class IrsSettings(Imperfections, Surface):
    """The surface's layout and its imperfections, which share the prefix `irs.`.

    Attributes:
        preset: The board that `irs=NAME` chose, whose states then follow the carrier.
    """

    preset: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.preset not in (None, "opensourceris") or (self.preset and not self.states_deg):
            raise SettingError(
                f"irs.preset is '{self.preset}', but no board's states go with it. Choose a board "
                "with irs=opensourceris, or set irs.preset=null."
            )
        if self._presets_own() and self.bits != 1:
            raise SettingError(
                f"irs.bits is {self.bits}, but OpenSourceRIS has two states. For ideal ones, add "
                "irs.preset=null irs.states_deg=null irs.states_db=null."
            )

    def at_carrier(self, carrier_hz: float) -> Self:
        """Return these settings with the phases and gains of a table or a preset at a carrier.

        Phases or gains that the user gave for a preset stay as they are, at every frequency.
        """
        if self.states_by_hz or not (names := self._presets_own()):
            return self.at(carrier_hz)
        if len(names) == 2:
            names.append("states_by_hz")
        board = opensourceris(carrier_hz)
        return replace(self, **{name: getattr(board, name) for name in names})

    def _presets_own(self) -> list[str]:
        """Return the lists of the state table that are still as the preset's file has them."""
        names = ("states_deg", "states_db") if self.preset else ()
        return [name for name in names if getattr(self, name) == getattr(opensourceris(), name)]

    def warn_of_doubts(self) -> None:
        """Warn of a setting that was given but that another replaces, and of an odd state table."""
        if self.states_deg and self.bits not in (Surface.bits, self.alphabet.binary_digits):
            logger.warning(
                "irs.bits is not used, because irs.states_deg gives %d states. Set that to null "
                "to use it.",
                self.levels,
            )
        if self.cell_width_m and self.spacing_wavelengths != Surface.spacing_wavelengths:
            logger.warning(
                "irs.spacing_wavelengths is not used, because irs.cell_width_m and "
                "irs.cell_height_m give the spacing. Set both to null to use it."
            )
        if self.states_db and self.loss_db:
            logger.warning(
                "irs.loss_db is not used, because irs.states_db gives the states' gains."
            )
        warn_of_likely_slips(self)

    def nominal(self) -> Surface:
        """Return the layout alone, which is all that a method may know."""
        return Surface(**{each.name: getattr(self, each.name) for each in fields(Surface)})

    def imperfections(self) -> Imperfections:
        """Return the imperfections alone, which only the simulator may know."""
        return Imperfections(
            **{each.name: getattr(self, each.name) for each in fields(Imperfections)}
        )


@dataclass(frozen=True)
class RadioSettings(Radio):
    """The signal, with the carrier that the tracer needs.

    Attributes:
        carrier_hz: The frequency at which the site is traced.
    """

    carrier_hz: CarrierHz = CARRIER_HZ


@dataclass(frozen=True)
class PlanSettings(Checked, prefix="plan."):
    """What the `plan` experiment writes.

    Attributes:
        reference_every: `plan` repeats its first pattern after this many others, to show drift; 0
            repeats nothing.
        simulate: Also write the log that a phone would take on the scene's first grid, and say how
            good the designs from it are (docs/rehearsal.md).
    """

    reference_every: Annotated[int, Interval(ge=0)] = 0
    simulate: bool = False


@dataclass(frozen=True)
class SiteSettings:
    """What the `site` experiment does beyond the link budget.

    Attributes:
        check_heights: Trace the site again with its guessed heights halved and doubled, to see
            whether they matter.
    """

    check_heights: bool = True


@dataclass(frozen=True)
class PlaceSettings(Search):
    """What the `place` experiment searches for.

    Attributes:
        mounts: A file of poles and roofs to try, in place of the walls.
        areas: A GeoJSON or GIS file of the polygons that matter, each perhaps with a `weight`. They
            take the place of the region and of the holes.
    """

    mounts: str | None = None
    areas: str | None = None


@dataclass(frozen=True)
class Settings(MethodSettings, Checked):
    """The root of the settings. A list of one may be a bare value, so that it can be swept.

    Attributes:
        experiment: What to run. It is required, and is chosen with `+experiment=NAME`.
        seed: The root of all randomness.
        trials: Repetitions, each with new patterns and noise; up to 10,000.
        budgets: The numbers of readings T_p that a method may take at each location; each up to
            100,000. `coverage` and `plan` use only the first.
        grids: The sides K0 of the square grids of locations at which methods measure; each up to
            100.
        methods: The methods to compare, by the names in docs/methods.md or by your own.
        method: The one method that `design` or `live` runs.
        skip_unavailable: Leave out a method whose extra is not installed, instead of stopping.
        evaluation_points: The points of the region on which designs are scored; up to 100,000.
        workers: The cores to use; all of them by default.
        memory_gib: The memory to plan for; what is free by default. A job that cannot fit is
            refused.
        log: The readings for `design`: a file, a folder or a list of files.
        patterns: The file of the patterns that were measured, unless the log itself holds them.
        learned: The learned.json of an earlier run on this surface, for `adaptive` and `auto` to
            start from.
        strings: Write patterns as strings too: "bits", "hex" or both.
        sweep: The folder of the sweep that `collect` merges.
        run: The folder of the run that `redraw` draws.
        options: Free settings for your own method, given as `+options.name=value`.
    """

    experiment: str | None = None
    seed: Seed = 0
    trials: sizes.Trials = sizes.TRIALS
    budgets: sizes.Budgets = field(default_factory=lambda: list(sizes.BUDGETS))
    grids: Annotated[Any, list_of(_Grid)] = field(default_factory=lambda: list(sizes.GRIDS))
    methods: Annotated[Any, list_of(str)] = field(default_factory=lambda: list(sizes.METHODS))
    method: Any = "auto"
    skip_unavailable: bool = False
    evaluation_points: _Points = sizes.EVALUATION_POINTS
    workers: Count | None = None
    memory_gib: Positive | None = None
    log: Any = None
    patterns: str | None = None
    learned: str | None = None
    strings: Annotated[Any, list_of(_Form, may_be_empty=True)] = field(default_factory=list)
    sweep: str | None = None
    run: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    scene: SceneSettings = field(default_factory=SceneSettings)
    tracer: Tracer = field(default_factory=Tracer)
    irs: IrsSettings = field(default_factory=IrsSettings)
    radio: RadioSettings = field(default_factory=RadioSettings)
    channel: ChannelModel = field(default_factory=ChannelModel)
    antenna: AntennaSettings = field(default_factory=AntennaSettings)
    site: SiteSettings = field(default_factory=SiteSettings)
    network: NetworkSettings = field(default_factory=NetworkSettings)
    predict: PredictSettings = field(default_factory=PredictSettings)
    place: PlaceSettings = field(default_factory=PlaceSettings)
    fig3: sizes.Fig3Settings = field(default_factory=sizes.Fig3Settings)
    efficiency: sizes.EfficiencySettings = field(default_factory=sizes.EfficiencySettings)
    ageing: Motion = field(default_factory=Motion)
    fetch: OverpassServer = field(default_factory=OverpassServer)
    survey: FieldSettings = field(default_factory=FieldSettings)
    columns: Columns = field(default_factory=Columns)
    log_format: LogFileSettings = field(default_factory=LogFileSettings)
    coding: PatternCoding = field(default_factory=PatternCoding)
    plan: PlanSettings = field(default_factory=PlanSettings)
    live: LiveSettings = field(default_factory=LiveSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        irs = self.irs.on_mounts(1 if self.scene.paths else 1 + len(self.scene.more_irs))
        object.__setattr__(self, "irs", irs.at_carrier(self.radio.carrier_hz))
        if self.scene.channels and self.scene.paths:
            raise SettingError("Give scene.channels or scene.paths, not both.")
        if self.scene.channels and self.experiment in _NEED_PATHS:
            raise SettingError(
                f"{self.experiment} needs a map or paths, so it cannot use scene.channels. Those "
                "serve fig3, fig4, efficiency, coverage and rehearsals."
            )
        has_pattern = self.antenna.file is not None or self.antenna.gain_dbi is not None
        if has_pattern and self.channel.bs_pattern == "isotropic":
            raise SettingError("Give antenna.* or channel.bs_pattern=isotropic, not both.")
