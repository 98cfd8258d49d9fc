"""Refusing a site whose paths cannot work, and warning of one whose results may mislead."""

import logging

import numpy as np

from irslab.errors import SiteError
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.surface import Surface
from irslab.site.checks import guesses_in_the_way
from irslab.site.ground import placed
from irslab.site.pose import bearing_deg
from irslab.site.site import surface_name
from irslab.study.link_levels import USABLE_SNR_DB, link_levels
from irslab.study.receivers import ReceiverPaths
from irslab.tracing.checks import check_paths
from irslab.tracing.imported_scene import ground_of
from irslab.tracing.paths import PathSet
from irslab.units import to_db

logger = logging.getLogger(__name__)

_OFF_THE_BEAM_DB = 10.0
# So many receivers tell whether a link is weak, at little cost even for a large surface.
_SAMPLED_RECEIVERS = 16


class UnusablePathsError(SiteError):
    """The site was traced, but its paths cannot work. They are kept so that they can be drawn."""

    def __init__(self, message: str, paths: PathSet | None = None) -> None:
        super().__init__(message)
        self.paths = paths


def refuse_unusable(paths: ReceiverPaths) -> None:
    """Raise UnusablePathsError if a grid has no receiver, or no path passes by a surface."""
    region, site = paths.largest, paths.site
    for side, path_set in (*paths.training.items(), *paths.evaluation.items()):
        if not len(path_set.receivers_m):
            raise UnusablePathsError(
                f"Every receiver for the {side}×{side} grid is inside a building. Move the region "
                "with scene.region.east_m and north_m, or use a finer grid.",
                region,
            )
    for number, own in enumerate(region.by_surface):
        if site and (is_its_own := site.surfaces[number][1].holds(own.receivers_m)).any():
            own = own.at(is_its_own)
        try:
            check_paths(own, number)
        except SiteError as error:
            message, is_cut = str(error), not (own.incident and own.reflected)
            if is_cut and site and (buildings := site.building_map()):
                on_the_ground = placed(site, ground_of(site))
                message += f" {guesses_in_the_way(on_the_ground, number, buildings)}"
            raise UnusablePathsError(message.strip(), region) from None


def warn_of_weak_links(paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> None:
    """Warn of unreached receivers, a BS that faces away, a strong direct link and noise."""
    count = len(paths.receivers_m)
    reached = np.concatenate([own.reflected.target for own in paths.by_surface])
    if unreached := count - len(np.unique(reached)):
        logger.warning("No path from the IRS reaches %d of %d receivers.", unreached, count)
    for number, own in enumerate(paths.by_surface):
        _warn_of_bs_facing(own, number, model)
    sample = np.linspace(0, count - 1, min(count, _SAMPLED_RECEIVERS)).round().astype(int)
    levels = link_levels(paths.at(sample), surface, radio, model)
    if model.direct_path and levels.direct_gain:
        return
    # The paper calls a link blocked that only bends round edges, so only the rest is warned of.
    if (unbent := levels.unbent_direct_gain) and unbent > levels.steered_gain:
        logger.warning(
            "The direct link (%.1f dB) is stronger than the steered IRS link (%.1f dB), but it "
            "is left out. Set channel.direct_path=true to include it.",
            to_db(unbent),
            to_db(levels.steered_gain),
        )
    if levels.random_gain and (snr_db := to_db(levels.reading_snr(radio))) < USABLE_SNR_DB:
        logger.warning(
            "The readings are lost in noise (SNR %.0f dB), so the methods have little to go on. "
            "Raise radio.transmit_dbm, radio.symbols or the surface's size.",
            snr_db,
        )


def _warn_of_bs_facing(paths: PathSet, number: int, model: ChannelModel) -> None:
    if paths.bs_gain_included or (antenna := model.bs_antenna) is None:
        return
    leaving = paths.incident.departure[np.abs(paths.incident.gain).argmax()]
    peak_dbi = antenna.gain_towards(*np.mgrid[-180:180, -90:91]).max()
    loss_db = peak_dbi - to_db(antenna.amplitudes(leaving, paths.bs) ** 2)
    if loss_db > _OFF_THE_BEAM_DB:
        logger.warning(
            "The BS faces %.0f°, and its antenna is %.0f dB under its peak on the strongest path "
            "to the %s, which leaves at %.0f° and %.0f° downward. Set scene.bs.bearing_deg and "
            "tilt_deg.",
            paths.bs.bearing_deg,
            loss_db,
            surface_name(number),
            bearing_deg(*leaving[:2]),
            round(np.degrees(np.arcsin(-leaving[2]))),
        )
