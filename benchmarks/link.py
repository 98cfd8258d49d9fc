"""What a BS array, a second surface, a wide band and interference cost, and what designs gain."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import irslab
from irslab.arrays import FloatArray

NEIGHBOURS = Path(__file__).resolve().parents[1] / "examples/network/neighbours.csv"
ONE_CORE = irslab.Runner(workers=1)
SEED = 50_000
SECOND_WALL = irslab.Pose((-17, 35, 12), 90)


def _seconds(site: irslab.Site, surface: irslab.Surface, **link: Any) -> float:
    """Return the CPU time of the channels and of one trial of Figure 4, with the paths cached."""
    irslab.compare_methods(irslab.deploy(site, grids=3), budgets=32, trials=1, runner=ONE_CORE)
    start = time.process_time()
    deployment = irslab.deploy(site, surface, grids=3, **link)
    irslab.compare_methods(deployment, trials=1, seed=SEED, runner=ONE_CORE)
    return time.process_time() - start


def link_speed() -> None:
    """One trial of Figure 4 at K = 9 on one core, with more antennas, surfaces or bandwidth."""
    clementi, surface, demo = irslab.builtin_site(), irslab.Surface(), irslab.builtin_site("demo")

    def show(name: str, seconds: float, reference: float) -> None:
        print(f"{name:48}{seconds:6.1f} s {seconds / reference:5.2f}×", flush=True)

    for direct_path in (False, True):
        model, link = irslab.ChannelModel(direct_path), ", with the direct link" * direct_path
        show(f"one antenna{link}", one := _seconds(clementi, surface, model=model), one)
        for beam in ("surface", "user"):
            array = replace(model, bs_pattern=irslab.AntennaArray(8, 8, beam))
            show(f"64 antennas, beam={beam}{link}", _seconds(clementi, surface, model=array), one)
    wide = irslab.Radio(bandwidth_hz=200e6)
    show("200 MHz, with the direct link", _seconds(clementi, surface, model=model, radio=wide), one)
    show("one 16×8 surface", one := _seconds(demo, irslab.Surface(16, 8)), one)
    show("two 8×8 surfaces", _seconds(replace(demo, more_irs=(SECOND_WALL,)), surface), one)


def _resonant_states() -> FloatArray:
    """Return four states a quarter turn apart at 1.4 GHz, each a lossy resonance with Q = 25."""
    hz = np.linspace(1.2e9, 1.6e9, 41)[:, None]
    detuning = 50 * (hz / 1.4e9 - 1) - np.tan(np.radians([-67.5, -22.5, 22.5, 67.5]))
    return np.hstack([hz, -np.degrees(2 * np.arctan(detuning)), -2 / (1 + detuning**2)])


def wide_band() -> None:
    """What a flat model promises over a wide band, what its design gives, and what irslab's do."""
    boards = {
        "OpenSourceRIS, 400 MHz, demo town": ("demo", irslab.opensourceris(), 5.53e9, 400e6),
        "8×8 resonant states, 200 MHz, Clementi": (
            *("clementi", irslab.Surface(states_by_hz=_resonant_states()), 1.4e9, 200e6),
        ),
    }
    for name, (scene, board, carrier_hz, bandwidth_hz) in boards.items():
        radio = irslab.Radio(bandwidth_hz, subcarriers=2048, transmit_dbm=58)
        sizes: dict[str, Any] = {"grids": 3, "evaluation_points": 100, "carrier_hz": carrier_hz}
        deployment = irslab.deploy(irslab.builtin_site(scene), board, radio=radio, **sizes)
        taps = deployment.evaluation[3].taps()
        flat = irslab.Channels.from_taps(replace(board, states_by_hz=None), taps)
        design = irslab.Designer()([flat.mean_autocorrelation()], board, SEED)
        methods = {"flat UB": lambda *_, held=design: held, "auto": "auto", "ub": "ub"}
        found = irslab.compare_methods(
            deployment, methods, 150, trials=3, seed=SEED, runner=ONE_CORE
        )
        print(f"{name}: a flat model promises {10 * np.log10(design.value):.2f} dB")
        print(found.rows.groupby("method", sort=False).gain_db.mean().round(2).to_string())


def interference() -> None:
    """The rate under SINR in the demo town, for methods that hear the neighbour or do not."""
    deployment = irslab.deploy(irslab.builtin_site("demo"), grids=3, evaluation_points=100)
    deployment, rate = irslab.among_sectors(deployment, NEIGHBOURS), irslab.Designer("rate")
    auto = irslab.EstimateThenDesign(irslab.Auto(), rate)

    def deaf(survey: irslab.Survey, rng: Any) -> irslab.Design:
        return auto(replace(survey, interference=None), rng)

    methods = {"auto, deaf": deaf, **{x: x for x in ("auto", "adaptive", "greedy", "ub")}}
    found = irslab.compare_methods(
        deployment, methods, [50, 200], trials=4, seed=SEED, designer=rate, runner=ONE_CORE
    )
    print(found.rows.pivot_table("rate_bps_hz", "method", "measurements", sort=False).round(2))
