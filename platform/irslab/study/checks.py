"""Refusing a site whose paths cannot work, and warning of one whose results may mislead."""

import logging

import numpy as np

from irslab.errors import SiteError
from irslab.radio.channel.link_levels import USABLE_SNR_DB, LinkLevels, link_levels
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.surface import Surface
from irslab.site.checks import guesses_in_the_way
from irslab.site.pose import bearing_deg
from irslab.study.receivers import ReceiverPaths
from irslab.tracing.checks import check_paths
from irslab.tracing.mapped_site import MappedSite, placed
from irslab.tracing.paths import PathSet
from irslab.units import to_db

logger = logging.getLogger(__name__)

_OFF_THE_BEAM_DB = 10.0


class UnusablePathsError(SiteError):
    """The site was traced, but its paths cannot work. They are kept so that they can be drawn."""

    def __init__(self, message: str, paths: ReceiverPaths | None = None) -> None:
        super().__init__(message)
        self.paths = paths


def check_receivers(
    paths: ReceiverPaths,
    site: MappedSite | None,
    surface: Surface,
    radio: Radio,
    model: ChannelModel,
) -> None:
    """Raise UnusablePathsError if the site cannot work, and log a warning for each doubt."""
    for side, path_set in (*paths.training.items(), *paths.evaluation.items()):
        if not len(path_set.receivers_m):
            raise UnusablePathsError(
                f"Every receiver for the {side}×{side} grid is inside a building. Move the region "
                "with scene.region.east_m and north_m, or use a finer grid.",
                paths,
            )
    largest = paths.largest
    try:
        check_paths(largest)
    except SiteError as error:
        message, is_cut = str(error), not (largest.incident and largest.reflected)
        if is_cut and site and (buildings := site.building_map()):
            message += f" {guesses_in_the_way(placed(site, site.ground()), buildings)}"
        raise UnusablePathsError(message.strip(), paths) from None
    count = len(largest.receivers_m)
    if unreached := count - len(np.unique(largest.reflected.target)):
        logger.warning("No path from the IRS reaches %d of %d receivers.", unreached, count)
    _warn_of_bs_facing(largest, model)
    if len(paths.direct_sample.receivers_m):
        _warn_of_weak_link(link_levels(paths.direct_sample, surface, radio, model), radio, model)


def _warn_of_weak_link(levels: LinkLevels, radio: Radio, model: ChannelModel) -> None:
    if model.direct_path and levels.direct_gain:
        return
    if (levels.direct_gain or 0.0) > levels.steered_gain:
        logger.warning(
            "The direct link (%.1f dB) is stronger than the steered IRS link (%.1f dB), but it "
            "is left out. Set channel.direct_path=true to include it.",
            to_db(levels.direct_gain),
            to_db(levels.steered_gain),
        )
    if levels.random_gain and (snr_db := to_db(levels.reading_snr(radio))) < USABLE_SNR_DB:
        logger.warning(
            "The readings are lost in noise (SNR %.0f dB), so the methods have little to go on. "
            "Raise radio.transmit_dbm, radio.symbols or the surface's size.",
            snr_db,
        )


def _warn_of_bs_facing(paths: PathSet, model: ChannelModel) -> None:
    if paths.bs_gain_included or (antenna := model.bs_antenna) is None:
        return
    leaving = paths.incident.departure[np.abs(paths.incident.gain).argmax()]
    peak_dbi = antenna.gain_towards(*np.mgrid[-180:180, -90:91]).max()
    loss_db = peak_dbi - to_db(antenna.amplitudes(leaving, paths.bs) ** 2)
    if loss_db > _OFF_THE_BEAM_DB:
        logger.warning(
            "The BS faces %.0f°, and its antenna is %.0f dB under its peak on the strongest path "
            "to the IRS, which leaves at %.0f° and %.0f° downward. Set scene.bs.bearing_deg and "
            "tilt_deg.",
            paths.bs.bearing_deg,
            loss_db,
            bearing_deg(*leaving[:2]),
            round(np.degrees(np.arcsin(-leaving[2]))),
        )
