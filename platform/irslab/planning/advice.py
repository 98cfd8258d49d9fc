"""The decision in words: two sentences for a manager, and what an installer needs."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from irslab.network.findings import DEGREES, METRES
from irslab.planning.decision import AS_GOOD
from irslab.planning.findings import FACING, doubts, facing_words, place_words, position_words
from irslab.planning.search import Search
from irslab.results import Exhibit, Outcome
from irslab.site.pose import compass_word

NAMES = {
    "nothing": "doing nothing",
    "sector": "a re-aimed antenna",
    "plate": "a metal plate",
    "surface": "a surface with one pattern",
    "steered": "a steered surface",
    "repeater": "a repeater",
}
# A repeater oscillates unless its antennas are isolated by this much more than its gain.
_ISOLATION_DB = 15
_OPTIONS = {
    "option": "Option",
    "rank": "Rank",
    "gained_m2": "Gains (m²)",
    "gained_low_m2": "At least",
    "gained_high_m2": "At most",
    "share": "Served (%)",
    "median_after_dbm": "Median (dBm)",
    "p5_after_dbm": "Worst 5% (dBm)",
    "price_per_m2": "Price per m²",
}
_PLACES = {"option": "Option", "mount": "On", "sector": "Sector", **DEGREES, **METRES, **FACING}
_POINTS = {
    "point": "Point",
    **DEGREES,
    **METRES,
    "before_dbm": "Today (dBm)",
    "rsrp_dbm": "Expect (dBm)",
    "low_dbm": "At least",
    "high_dbm": "At most",
}
_WHOLE = "gained_m2 gained_low_m2 gained_high_m2 before_dbm rsrp_dbm low_dbm high_dbm"
_DIGITS = {"lat": 6, "lon": 6, "price_per_m2": 3} | dict.fromkeys(_WHOLE.split(), 0)
_exhibit = partial(Exhibit.of, digits=_DIGITS)
_RSRP = (
    "the level that a phone shows (RSRP, reference signal received power, in decibels over 1 mW)"
)
_MEANINGS = (
    "The options: nothing; sector, an existing antenna aimed anew; plate, flat metal of the "
    "surface's size; surface, an intelligent reflecting surface (IRS) that holds one pattern; "
    "steered, one with a pattern for each user; repeater, an amplifier between two antennas."
)


def decision_outcome(
    options: pd.DataFrame, points: pd.DataFrame, search: Search, area_m2: float
) -> Outcome:
    """Return what the rows of options.csv and test_points.csv show, of an area that matters."""
    (best,) = options[options.recommended].itertuples()
    exhibits = [_comparison(options, search, area_m2)]
    if best.option != "nothing":
        exhibits.append(_for_the_installer(best, points[points.option == best.option]))
    if len(placed := options.dropna(subset="east_m")):
        note = (
            '"On" is the building, by its number in the map, or your own mount. "Sector" is the '
            "antenna that is turned or passed on; BS is the scene's base station. The height is "
            "that of the centre above the ground, and the facing counts clockwise from north. A "
            "repeater's is that of its service antenna."
        )
        shown, title = _placed_once(placed), "Where each option would go"
        exhibit = _exhibit(title, shown, "options.csv", headings=_PLACES, note=note, page_only=True)
        exhibits.append(exhibit)
    return Outcome(
        f"{_what_to_do(best, options, search, area_m2)} {_next_best(best, options)}",
        doubts(best),
        _notes(best, options),
        exhibits,
        tables={"options.csv": options, "test_points.csv": points},
        figures=["place", "options"],
    )


def _what_to_do(best: pd.Series, options: pd.DataFrame, search: Search, area_m2: float) -> str:
    whole = "the region" if search.target == "region" else "the area"
    today, then = options.served_m2.iloc[0] / area_m2, best.served_m2 / area_m2
    if best.option == "nothing":
        return f"Do nothing: {today:.0%} of {whole} can be expected to have {search.terms_words}."
    where = f"on {best.mount}" if best.mount else f"at {position_words(best)}"
    action = f"Mount {NAMES[best.option]} {where}"
    if best.option == "sector":
        action = f"Re-aim the antenna of {_sender(best)}"
    digits = int(round(100 * today) == round(100 * then))
    return (
        f"{action}: it should bring {_area(best.gained_m2)} m² into service (90% interval "
        f"{_area(best.gained_low_m2)} to {_area(best.gained_high_m2)}), taking {whole} from "
        f"{today:.{digits}%} to {then:.{digits}%} served."
    )


def _next_best(best: pd.Series, options: pd.DataFrame) -> str:
    others = options[~options.recommended & (options.option != "nothing")].sort_values("rank")
    other = next(others.itertuples())
    name, brings = NAMES[other.option], f"would bring {_area(other.gained_m2)} m²"
    if best.option == "nothing":
        gains = f"The best change, {name}, {brings}" if other.gained_m2 >= 1 else "No change gains"
        return f"{gains}, so doing nothing is as good."
    if other.gained_m2 < 1:
        return "No other option is expected to gain anything."
    text, costs = f"The next best, {name}, {brings}", f"That costs {_price(best.price_per_m2)} a m²"
    if np.isfinite(other.price_per_m2):
        text = f"{costs}, against {_price(other.price_per_m2)} for {name}, which {brings}"
    elif np.isfinite(best.price_per_m2):
        why = "has no price" if np.isnan(other.price) else "that is too little to act on"
        text = f"{costs}; {name} {brings}, but {why}"
    elif other.gained_m2 >= AS_GOOD * best.gained_m2:
        text = f"That is as good as {name}, which {brings} but is more to install"
    gains_m2 = options.set_index("option").gained_m2
    simpler = gains_m2[["plate", "sector"]]
    simpler = simpler.index[simpler >= AS_GOOD * gains_m2.surface]
    if gains_m2.surface >= 1 and len(simpler) and "as good as a surface" not in text:
        subject = "it" if simpler[0] == other.option else NAMES[simpler[0]]
        text += f"; {subject} is at least as good as a surface with one pattern"
    return f"{text}."


def _comparison(options: pd.DataFrame, search: Search, area_m2: float) -> Exhibit:
    table = options.assign(share=100 * options.served_m2 / area_m2).sort_values("rank")
    note = (
        f'"Gains" is the area expected to come into service, with {search.terms_words}. It lies '
        'between "At least" and "At most" nine times in ten. "Served" is the share of all '
        f'{area_m2:,.0f} m². "Median" and "Worst 5%" are of {_RSRP} over that area, afterwards. '
    )
    if search.least_sinr_db is not None:
        note += "SINR is the signal over the interference and the noise. "
    if options.price_per_m2.notna().any():
        note += '"Price per m²" is your price over the gain, and sets the rank. '
    shown = table.dropna(axis="columns", how="all")
    return _exhibit("The options", shown, "options.csv", headings=_OPTIONS, note=note + _MEANINGS)


def _for_the_installer(best: pd.Series, points: pd.DataFrame) -> Exhibit:
    note = (
        f'"Today" and "Expect" are {_RSRP}, before and after. A reading lies between "At least" '
        'and "At most" nine times in ten.'
    )
    shown, file = _placed_once(points), "test_points.csv"
    exhibit = _exhibit("For the installer", shown, file, headings=_POINTS, note=note)
    return replace(exhibit, lead=f"{_instructions(best)} Then measure at these points.")


def _instructions(best: pd.Series) -> str:
    if best.option == "sector":
        way = "clockwise" if best.turn_deg > 0 else "anticlockwise"
        turn = f"turn it {abs(best.turn_deg):.0f}° {way}, to {best.bearing_deg:.0f}°"
        way = "down" if best.more_tilt_deg > 0 else "up"
        tilt = f"tilt it {abs(best.more_tilt_deg):.0f}° {way}, to {best.tilt_deg:z.0f}° of downtilt"
        steps = [turn] * bool(best.turn_deg) + [tilt] * bool(best.more_tilt_deg)
        return f"The antenna is at {position_words(best)}: {', and '.join(steps)}."
    what = "service antenna" if best.option == "repeater" else "centre"
    text = f"Its {what} goes {place_words(best)}."
    if np.isfinite(best.wall_deg):
        faces = f"{compass_word(best.wall_deg)} ({best.wall_deg:.0f}°)"
        along = f"{best.from_left_m:.1f} m from its left end as you face it"
        text += f" That is on the wall that faces {faces}, {along}."
    if best.option == "repeater":
        faces = facing_words(best.donor_bearing_deg, best.donor_tilt_deg)
        gain_db = best.amplifier_db
        return (
            f"{text} The donor antenna faces {faces}, for {_sender(best)}. The amplifier should "
            f"run at {gain_db:.0f} dB, so isolate the antennas by {gain_db + _ISOLATION_DB:.0f} dB."
        )
    return f"{text} It passes on the signal of {_sender(best)}."


def _sender(row: pd.Series) -> str:
    return "the base station" if row.sector == "BS" else f"sector {row.sector}"


def _notes(best: pd.Series, options: pd.DataFrame) -> list[str]:
    notes = []
    if best.lost_m2 > 0:
        notes.append(f"The gain is net of {_area(best.lost_m2)} m² that are lost elsewhere.")
    unplaced = options.option[options.east_m.isna()].tolist()[1:]
    if "sector" in unplaced:
        unplaced.remove("sector")
        notes.append("No new bearing or tilt of a sector gains more than it loses.")
    if unplaced:
        notes.append(f"No mount passes a signal on by {' or '.join(NAMES[k] for k in unplaced)}.")
    if best.option != "nothing" and options.price.isna().all():
        notes.append("Costs are not counted. Give place.prices.* to rank by area for the money.")
    return notes


def _placed_once(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its places in degrees or, if it has none, in metres."""
    return table.drop(columns=["east_m", "north_m"] if table.lat.notna().any() else ["lat", "lon"])


def _area(area_m2: float) -> str:
    """Return an area to two figures, which is all that its interval allows."""
    return f"{float(f'{area_m2:.2g}'):z,.0f}"


def _price(price: float) -> str:
    return np.format_float_positional(price, 3, fractional=False, trim="-")
