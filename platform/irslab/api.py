"""The public API, which `irslab` re-exports. A released name keeps working."""

from irslab.cli.settings.scene_file import write_scene
from irslab.cli.settings.sites import builtin_site, read_site
from irslab.design.designer import Design, Designer
from irslab.design.methods.adaptive import Adaptive
from irslab.design.methods.blind import AdaptiveConditionalMean
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.methods.greedy import Greedy
from irslab.design.methods.interface import Probe
from irslab.errors import (
    InputError,
    InstrumentError,
    IrslabError,
    SettingError,
    SiteError,
    UnavailableError,
)
from irslab.estimation.angular import Angular
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimate
from irslab.estimation.learned import Learned
from irslab.estimation.neural import Neural
from irslab.estimation.walra import Walra
from irslab.exchange.channel_reader import read_channels
from irslab.exchange.channel_writer import write_channels
from irslab.field.instruments.interfaces import Board, Meter
from irslab.field.instruments.scpi_meter import ScpiMeter
from irslab.field.instruments.serial_board import SerialBoard
from irslab.field.live.procedure import Procedure
from irslab.field.live.run import design_live
from irslab.field.log_design import design_from_log
from irslab.logs.format import LogFormat
from irslab.logs.learned import read_learned, write_learned
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.files import write_patterns
from irslab.logs.reader import read_log
from irslab.network.predict import predict
from irslab.network.tables.drive_test.columns import DriveTestColumns
from irslab.network.terms import Reception
from irslab.planning.place import place
from irslab.planning.search import Prices, Repeater, Search
from irslab.radio.antennas.array import AntennaArray
from irslab.radio.antennas.patterns import Sector
from irslab.radio.antennas.reader import read_antenna
from irslab.radio.channel.cascade import cascade
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.presets import opensourceris
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.patterns import random_patterns, repeat_reference
from irslab.radio.survey.readings import Survey
from irslab.radio.survey.simulation import measure
from irslab.report.plot import plot
from irslab.runner import Runner
from irslab.site.frame import LocalFrame
from irslab.site.maps.download import fetch_map
from irslab.site.mount_list import read_mounts
from irslab.site.pose import Pose
from irslab.site.site import Region, Site
from irslab.study.accuracy import walra_accuracy
from irslab.study.ageing.comparison import compare_ageing
from irslab.study.ageing.motion import Motion
from irslab.study.claims.table import check_claims
from irslab.study.comparison import compare_methods
from irslab.study.coverage import map_coverage
from irslab.study.deployment import deploy
from irslab.study.efficiency import compare_efficiency
from irslab.study.height_check import check_heights
from irslab.study.interference import among_sectors
from irslab.study.link_budget import link_budget
from irslab.study.rehearsal import simulated_bench, simulated_walk
from irslab.tracing.insite import read_insite
from irslab.tracing.path_table import read_path_table, write_path_table
from irslab.tracing.paths import PathSet
from irslab.tracing.site_tracer import trace
from irslab.tracing.tracer import Tracer

__all__ = [
    "Adaptive",
    "AdaptiveConditionalMean",
    "Angular",
    "AntennaArray",
    "Auto",
    "Board",
    "ChannelModel",
    "Channels",
    "Design",
    "Designer",
    "DriveTestColumns",
    "Estimate",
    "EstimateThenDesign",
    "Greedy",
    "Imperfections",
    "InputError",
    "InstrumentError",
    "IrslabError",
    "Learned",
    "LocalFrame",
    "LogFormat",
    "Meter",
    "Motion",
    "Neural",
    "PathSet",
    "PatternCoding",
    "Pose",
    "Prices",
    "Probe",
    "Procedure",
    "Radio",
    "Reception",
    "Region",
    "Repeater",
    "Runner",
    "ScpiMeter",
    "Search",
    "Sector",
    "SerialBoard",
    "SettingError",
    "Site",
    "SiteError",
    "Surface",
    "Survey",
    "Tracer",
    "UnavailableError",
    "Walra",
    "among_sectors",
    "builtin_site",
    "cascade",
    "check_claims",
    "check_heights",
    "compare_ageing",
    "compare_efficiency",
    "compare_methods",
    "deploy",
    "design_from_log",
    "design_live",
    "fetch_map",
    "link_budget",
    "map_coverage",
    "measure",
    "opensourceris",
    "place",
    "plot",
    "predict",
    "random_patterns",
    "read_antenna",
    "read_channels",
    "read_insite",
    "read_learned",
    "read_log",
    "read_mounts",
    "read_path_table",
    "read_site",
    "repeat_reference",
    "simulated_bench",
    "simulated_walk",
    "trace",
    "walra_accuracy",
    "write_channels",
    "write_learned",
    "write_path_table",
    "write_patterns",
    "write_scene",
]  # fmt: skip
