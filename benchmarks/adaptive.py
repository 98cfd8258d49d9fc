"""What `adaptive` costs: time for each pattern, and readings with many rounds and with few."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import irslab
from irslab.study.statistics import gaps_by

# Phase errors in degrees, transmit power in dBm and readings a location.
_TARGETS = ((0, 30, 16), (180, 30, 90), (180, 15, 110))
# A seed builds a surface, so each trial has its own.
_SEEDS = range(100, 110)


def adaptive_speed() -> None:
    """Milliseconds from one reading to the next pattern, on one core, with nine locations."""
    print("elements readings   first  median    95%    most   design")
    for side, budget in ((8, 130), (16, 200)):
        surface = irslab.Surface(side, side)
        channels = irslab.deploy(irslab.builtin_site(), surface, grids=3).training[3]
        # The first call loads parts of SciPy.
        _waits_ms(channels, 1)
        first, *waits, last = _waits_ms(channels, budget)
        figures = (first, *np.percentile(waits, [50, 95, 100]), last)
        print(f"{side:5}×{side:<2} {budget:8}" + "".join(f"{each:8.0f}" for each in figures))


def _waits_ms(channels: irslab.Channels, budget: int) -> list[float]:
    """Return how long the method worked after each round."""
    rng = np.random.default_rng(0)
    hardware, times = irslab.Imperfections(180).build(channels.surface, rng), []

    def measure(patterns: Any) -> irslab.Survey:
        times.append(time.perf_counter())
        survey = irslab.measure(channels, patterns, rng, hardware=hardware)
        times.append(time.perf_counter())
        return survey

    irslab.Adaptive()(irslab.Probe(channels.surface, budget, measure), rng)
    return list(1000 * np.diff([*times, time.perf_counter()])[1::2])


def adaptive_places(map_path: Path | None) -> None:
    """dB under UB at the three Clementi places. Without --map, at the paper's alone."""
    sites = {"clementi": irslab.builtin_site()}
    for name in ("clementi_east", "clementi_south") if map_path else ():
        scene = yaml.safe_load((Path(__file__).parent / "scene" / f"{name}.yaml").read_text())
        sites[name] = irslab.read_site(map_path, **scene)
    for name, site in sites.items():
        _print_gaps(site, {name: irslab.Adaptive()}, _TARGETS)


def adaptive_rounds() -> None:
    """dB under UB at Clementi with two and four rounds, and with leave to stop early."""
    methods = {f"{rounds} rounds": irslab.Adaptive(rounds=rounds) for rounds in (2, 4)}
    _print_gaps(irslab.builtin_site(), methods, (*_TARGETS, (180, 30, 130)))
    cases = tuple((error_deg, 30, 300) for error_deg in (0, 45, 180))
    _print_gaps(irslab.builtin_site(), {"stop_db=0.3": irslab.Adaptive(stop_db=0.3)}, cases)


def _print_gaps(
    site: irslab.Site, methods: dict[str, Any], cases: tuple[tuple[int, int, int], ...]
) -> None:
    deployment = irslab.deploy(site, grids=3)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        trials = [
            pool.submit(_trial, deployment, methods, case, seed)
            for case in cases
            for seed in _SEEDS
        ]
        rows = pd.concat([trial.result() for trial in trials]).query("method != 'ub'")
    curve = ["method", "phase_error_deg", "transmit_dbm", "measurements"]
    readings = rows.groupby(curve, sort=False).readings.mean().to_numpy()
    print(gaps_by(rows, curve).assign(readings=readings).round(2).to_string(index=False))


def _trial(
    deployment: Any, methods: dict[str, Any], case: tuple[int, int, int], seed: int
) -> pd.DataFrame:
    error_deg, transmit_dbm, budget = case
    efficiency = irslab.compare_efficiency(
        replace(deployment, radio=irslab.Radio(transmit_dbm=transmit_dbm)),
        methods,
        budget,
        phase_errors_deg=error_deg,
        trials=1,
        seed=seed,
        runner=irslab.Runner(workers=1),
    )
    return efficiency.cases.assign(transmit_dbm=transmit_dbm)
