"""A prediction in words, for the console and the page alike."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from irslab.network.calibration.validation import FOLDS, SQUARE_M, Z90, Calibration
from irslab.network.levels import Points
from irslab.network.network import Network
from irslab.network.service import SQUARE_M as DRIVE_SQUARE_M
from irslab.network.terms import Reception
from irslab.results import Exhibit, Outcome
from irslab.text import listing, quoted_listing
from irslab.units import wrap_deg

# A sector is flagged if the drive test finds it this far from its listing.
TURNED_DEG, _TILTED_DEG = 20.0, 4.0
_MOST_FLAGGED = 8
MODELS = {
    "held_out_dbm": "irslab, calibrated",
    "textbook_dbm": "TR 38.901, calibrated",
    "map_dbm": "irslab, power alone",
}
DEGREES = {"lat": "Latitude", "lon": "Longitude"}
METRES = {"east_m": "East (m)", "north_m": "North (m)"}
_ERRORS = {"model": "Model", "rms_db": "RMS error (dB)", "bias_db": "Bias (dB)"}
_SECTORS = {
    "sector": "Sector",
    "best_share": "Best at (%)",
    "reference_dbm": "Sends (dBm)",
    "fitted_reference_dbm": "Fitted",
    "bearing_deg": "Bearing (°)",
    "fitted_bearing_deg": "Fitted ",
    "tilt_deg": "Tilt (°)",
    "fitted_tilt_deg": "Fitted  ",
    "readings": "Readings",
}
_SQUARES = {
    "rank": "Rank",
    **DEGREES,
    **METRES,
    "sd_db": "Doubt (dB)",
    "served_chance": "Chance of service",
}


def prediction_outcome(
    tables: Mapping[str, pd.DataFrame], threshold_dbm: float, cell_m: float | None
) -> Outcome:
    """Return what a prediction's tables show."""
    best, sectors, squares = (tables[f"{name}.csv"] for name in ("best", "sectors", "next_drive"))
    where = f"{len(best):,} points"
    if cell_m is not None:
        hectares = float(f"{len(best) * cell_m**2 / 1e4:.3g}")
        where = f"{hectares:,g} ha in the grid"
    answer = (
        f"Of the {where}, {best.served_chance.mean():.0%} can be expected to have an RSRP of "
        f"{threshold_dbm:g} dBm or more. The best server's median is {best.rsrp_dbm.median():.0f} "
        f"dBm, with an SINR of {best.sinr_db.median():.0f} dB."
    )
    shares = sectors.sector.map(100 * best.sector.value_counts(normalize=True)).fillna(0)
    sent = '"Sends" is the power of one resource element, and "Best at" the share of the points.'
    shown = sectors.assign(best_share=shares)
    exhibits = [Exhibit.of("Sectors", shown, "sectors.csv", headings=_SECTORS, note=sent)]
    notes = []
    if len(squares):
        note = f"Each is about {DRIVE_SQUARE_M:g} m wide. Cover all of a square's streets."
        digits = {"lat": 5, "lon": 5, "east_m": 0, "north_m": 0, "served_chance": 2}
        shown, title = squares.dropna(axis="columns"), "Where to drive next"
        exhibit = Exhibit.of(
            title, shown, "next_drive.csv", headings=_SQUARES, note=note, digits=digits
        )
        exhibits.append(replace(exhibit, page_only=True))
        notes.append(_next_drive(squares))
    found = Outcome(answer, [], notes, exhibits)
    if "readings.csv" not in tables:
        return found + Outcome(
            f"Without a drive test, a reading can be {Z90 * best.sd_db.median():.0f} dB off either "
            "way (90%), even if the sectors' powers and antennas are right."
        )
    return _validated(tables["validation.csv"], found) + Outcome(warnings=list(flags(sectors)))


def validation_table(readings: pd.DataFrame) -> pd.DataFrame:
    """Return validation.csv: each model's error at the held-out spots that are not at the floor."""
    spots = readings[~readings.at_floor].dropna(subset=list(MODELS))
    errors_db = spots[list(MODELS)].sub(spots.rsrp_dbm, axis="index")
    inside = np.mean(errors_db.held_out_dbm.abs() <= Z90 * spots.sd_db)
    columns = {
        "model": list(MODELS.values()),
        "spots": len(spots),
        "rms_db": np.sqrt((errors_db**2).mean()).to_numpy(),
        "bias_db": errors_db.mean().to_numpy(),
        "interval_holds": [inside, np.nan, np.nan],
    }
    return pd.DataFrame(columns).round(3)


def assumptions(
    network: Network, points: Points, calibration: Calibration | None, reception: Reception
) -> list[str]:
    """Return sentences on what the levels rest on."""
    site = network.tracing.site
    notes = [
        f"The SINR counts every other sector on the carrier at a load of {reception.load:.0%}."
    ]
    if entered := len(np.unique(points.wall_of)):
        notes.append(
            f"Points indoors: {entered:,}. They have their walls' level, less the median loss into "
            "a traditional building (ITU-R P.2109)."
        )
    if network.tracing.tracer.scattering:
        notes.append("Diffuse paths are not traced here, so tracer.scattering only weakens echoes.")
    if calibration:
        if len(offsets_db := calibration.spots.offsets_db) > 1:
            phones = [f"'{name[:40]}' {db:+z.1f} dB" for name, db in list(offsets_db.items())[:8]]
            notes.append(
                f"Levels are an average phone's. Against it: {listing(phones, len(offsets_db))}."
            )
        notes.append(" ".join(calibration.spots.notes))
    surveyed = "A Mitsuba scene keeps its rays, and gains only the paths over its roofs."
    return [*filter(None, notes), surveyed if site.is_mesh() else site.report]


def _validated(errors: pd.DataFrame, found: Outcome) -> Outcome:
    ours, textbook, _ = errors.itertuples()
    if not ours.spots:
        doubt = (
            f"The drive test has usable readings in under {FOLDS} squares of {SQUARE_M:g} m, so "
            "its calibration was not tested. Drive a wider area."
        )
        return found + Outcome(warnings=[doubt])
    answer = (
        f"On squares of the drive test that were held out, the levels are {ours.rms_db:.1f} dB off "
        f"(RMS), against {textbook.rms_db:.1f} dB for TR 38.901. Their 90% interval holds "
        f"{ours.interval_holds:.0%} of those readings."
    )
    note = (
        f"Each fifth of the {SQUARE_M:g} m squares is predicted from the rest. A positive bias is "
        "a level that is too high."
    )
    exhibit = Exhibit.of(
        "Error on held-out squares", errors, "validation.csv", headings=_ERRORS, note=note
    )
    return found + Outcome(answer, exhibits=[exhibit])


def flags(sectors: pd.DataFrame) -> Iterator[str]:
    """Yield where a drive test disagrees with the list of sectors."""
    is_turned = wrap_deg(sectors.fitted_bearing_deg - sectors.bearing_deg).abs() > TURNED_DEG
    is_tilted = (sectors.fitted_tilt_deg - sectors.tilt_deg).abs() > _TILTED_DEG
    for row in sectors[is_turned][:_MOST_FLAGGED].itertuples():
        yield (
            f"Sector '{row.sector}' is listed with a bearing of {row.bearing_deg:.0f}°, but the "
            f"drive test finds {row.fitted_bearing_deg:.0f}°, which the levels follow. Check the "
            "list, the antenna, and that no feeders are crossed."
        )
    if is_turned.sum() > _MOST_FLAGGED:
        yield f"In all, {is_turned.sum():,} sectors are far from their bearings; see sectors.csv."
    if is_tilted.any():
        names = quoted_listing(list(sectors.sector[is_tilted]))
        yield f"The drive test finds another tilt than is listed for {names}; see sectors.csv."
    if len(unheard := sectors.sector[sectors.readings == 0]):
        yield (
            f"The drive test has no reading of {quoted_listing(list(unheard))}. Such a sector is "
            "taken to be as far from its listed power as the others are."
        )


def _next_drive(squares: pd.DataFrame) -> str:
    places = [
        f"{row.east_m:.0f} m east, {row.north_m:.0f} m north"
        if np.isnan(row.lat)
        else f"{row.lat:.5f}, {row.lon:.5f}"
        for row in squares[:3].itertuples()
    ]
    return (
        f"The next hour of driving would teach most about {'; '.join(places)}. next_drive.csv has "
        f"the best {len(squares)} squares."
    )
