"""`place` on real maps with three sectors: its cost, and whether its intervals hold.

The folder holds helsinki.osm.pbf, neukolln.osm and Clementi's buildings.geojson, at any depth. The
masts are invented.
"""

import json
import os
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import irslab
from benchmarks.measuring import run_irslab
from benchmarks.placement import Watcher
from irslab.planning.draws import ERROR_M, WORLDS, World
from irslab.planning.hops import trace_mounts
from irslab.planning.need import Need, map_need
from irslab.planning.offers import FULL, Offer
from irslab.planning.options.mirror import reflected
from irslab.planning.options.plate import plate_change
from irslab.planning.options.repeater import repeater_change
from irslab.planning.options.sector import Aim, sector_change
from irslab.planning.options.surface import Board
from irslab.planning.planner import Planner
from irslab.planning.scoring import Change, gained_m2, served_m2
from irslab.site.buildings import BuildingMap

STREETS, DRAWS_EACH = 16, 48
# Of the logarithm of a guessed height: a factor of two is √3 deviations.
HEIGHT_SD = np.log(2) / np.sqrt(3)


class Case(NamedTuple):
    """A map, its origin, a mast's east, north and height, and the search."""

    file: str
    lat: float
    lon: float
    mast_m: tuple[float, float, float]
    threshold_dbm: float
    radius_m: float

    @property
    def sectors(self) -> pd.DataFrame:
        """Three on the mast, at 3.5 GHz."""
        place = dict(zip(("east_m", "north_m", "height_m"), self.mast_m, strict=True))
        signal = {"tilt_deg": 6, "carrier_mhz": 3500, "bandwidth_mhz": 100, "power_dbm": 43}
        return pd.DataFrame(
            {"sector": list("abc"), "bearing_deg": [0, 120, 240], **place, **signal}
        )


CASES = {
    "Helsinki": Case("helsinki.osm.pbf", 60.1700559, 24.9393799, (200, -100, 32), -105, 250),
    "Neukölln": Case("neukolln.osm", 52.4736599, 13.4401207, (-67, 44, 28), -100, 150),
    "Clementi": Case("buildings.geojson", 1.3217278, 103.7653256, (70.78, 227.34, 25), -100, 150),
}


def six_options(maps: Path | None) -> None:
    """The whole command for 250 m of Helsinki with a 32×32 surface, with no cached trace."""
    if maps is None:
        print("Skipped: give --maps FOLDER.")
        return
    case = CASES["Helsinki"]
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, IRSLAB_CACHE=scratch):
        case.sectors.to_csv(sectors := Path(scratch, "sectors.csv"), index=False)
        usage = run_irslab(
            *("+experiment=place", "scene=custom", f"scene.map={next(maps.rglob(case.file))}"),
            *(f"scene.lat={case.lat}", f"scene.lon={case.lon}", f"network.sectors={sectors}"),
            *(f"place.threshold_dbm={case.threshold_dbm}", f"place.radius_m={case.radius_m}"),
            *("irs.rows=32", "irs.cols=32"),
            folder=(run := Path(scratch, "run")),
        )
        seconds = json.loads((run / "manifest.json").read_text())["stage_seconds"]
        count = len(pd.read_csv(run / "candidates.csv"))
        print(f"{count:,} candidates: {usage.seconds:.0f} s, in all {usage.total_mib:.0f} MiB")
        print(", ".join(f"{stage} {each:.0f} s" for stage, each in seconds.items()))


def intervals(maps: Path | None) -> None:
    """Each option scored afresh: every guessed height and the mount's place drawn, and traced."""
    for name, case in CASES.items() if maps else ():
        site = irslab.read_site(next(maps.rglob(case.file)), case.lat, case.lon, radius_m=600)
        search = irslab.Search(
            "holes", results=1, sizes=[], threshold_dbm=case.threshold_dbm, radius_m=case.radius_m
        )
        watcher = Watcher()
        found = irslab.place(
            site, irslab.Surface(32, 32), search, sectors=case.sectors, runner=watcher
        )
        need = watcher.seen["map_need"]
        offers = {
            each.option: each for each in [*watcher.seen["reaim"], *watcher.seen["score"][::-1]]
        }
        with watcher.planner() as planner:
            streets = [_afresh(planner, need, offers, seed) for seed in range(100, 100 + STREETS)]
        fresh = pd.concat(streets)
        print(
            f"{name}: {found.recommended} is chosen. Stated, afresh, and the draws in the interval:"
        )
        for row in found.options[found.options.option.isin(offers)].itertuples():
            gains_m2 = fresh[row.option]
            inside = gains_m2.between(row.gained_low_m2 - 0.1, row.gained_high_m2 + 0.1).mean()
            served = fresh.nothing + gains_m2
            holds = served.between(row.served_low_m2, row.served_high_m2).mean()
            print(
                f"  {row.option:9} gains {row.gained_m2:6.0f} ({row.gained_low_m2:.0f} to "
                f"{row.gained_high_m2:.0f}), {gains_m2.mean():6.0f}, {inside:4.0%}; serves "
                f"{row.served_m2:.0f} ({row.served_low_m2:.0f} to {row.served_high_m2:.0f}), "
                f"{served.mean():.0f}, {holds:.0%}",
                flush=True,
            )
    if maps is None:
        print("Skipped: give --maps FOLDER.")


def _afresh(planner: Planner, need: Need, offers: dict[str, Offer], seed: int) -> pd.DataFrame:
    """Return the area served today and each offer's gain, in one new town with new errors."""
    rng, tracing = np.random.default_rng(seed), planner.network.tracing
    town = _with_drawn_heights(planner.town.buildings, planner.town.masts_m, rng)
    # The factor only names this town in the caches.
    site = tracing.site.moved(guess_factor=1 + seed * 1e-9)
    scaled = BuildingMap.with_guesses_scaled
    with (
        patch.object(
            BuildingMap,
            "with_guesses_scaled",
            lambda x, k: town if k == site.guess_factor else scaled(x, k),
        ),
        patch("irslab.planning.hops.WORLDS", (World(0),) * len(WORLDS)),
    ):
        network = replace(planner.network, tracing=tracing.on(site))
        planner = replace(planner, network=network, equipment=replace(planner.equipment, seed=seed))
        vars(planner)["by_heights"] = [network]
        need, draws = (
            replace(map_need(planner), sd_db=need.sd_db),
            planner.draws("afresh", DRAWS_EACH // 2, DRAWS_EACH),
        )
        areas_m2 = {"nothing": served_m2(planner.service, need, draws)}
        for option, offer in offers.items():
            found = _installed(planner, need, offer, town, rng)
            areas_m2[option] = (
                gained_m2(planner.service, found[0], draws, [found[1]])[0][0] if found else 0.0
            )
    return pd.DataFrame(areas_m2)


def _with_drawn_heights(
    town: BuildingMap, masts_m: np.ndarray, rng: np.random.Generator
) -> BuildingMap:
    while True:
        factors = np.exp(HEIGHT_SD * rng.standard_normal(len(town.buildings)))
        drawn = [
            replace(b, height_m=b.min_height_m + k * (b.height_m - b.min_height_m))
            if b.height_source == "guessed"
            else b
            for b, k in zip(town.buildings, factors, strict=True)
        ]
        if not (found := replace(town, buildings=tuple(drawn))).holds(masts_m).any():
            return found


def _installed(
    planner: Planner, need: Need, offer: Offer, town: BuildingMap, rng: np.random.Generator
) -> tuple[Need, Change] | None:
    """Return the points about an offer and what it does there; None if it cannot be mounted."""
    row, draws = offer.row, planner.draws("afresh", DRAWS_EACH // 2, DRAWS_EACH)
    if offer.option == "sector":
        return need, sector_change(
            planner, need, Aim(0, row["sector"], row["turn_deg"], row["more_tilt_deg"]), draws
        )
    top_m = max(each.top_m for each in town.buildings if each.id == row["building"])
    if top_m < row["z_m"] or town.holds(offer.position_m).any():
        return None
    place_m = (
        offer.position_m
        + rng.normal(0, ERROR_M, 2) @ irslab.Pose((0, 0, 0), row["wall_deg"]).axes[1:]
    )
    place_m = offer.position_m if town.holds(place_m).any() else place_m
    mount = pd.DataFrame([row | dict(zip(("east_m", "north_m", "z_m"), place_m, strict=True))])
    rays = planner.network.tracing.tracer.irs_rays // 4
    if (traced := next(trace_mounts(planner, need, mount, FULL.points, rays, False), None)) is None:
        return None
    pose = irslab.Pose(tuple(place_m), row["bearing_deg"], row["tilt_deg"])
    board = Board(planner.equipment)
    changes = {
        "plate": plate_change,
        "surface": partial(reflected, gains=partial(board.held, offer.states)),
        "steered": partial(reflected, gains=board.steered),
        "repeater": repeater_change,
    }
    return traced.need, changes[offer.option](planner, traced, pose, draws)
