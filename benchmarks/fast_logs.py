"""Logs that were taken faster than a phone's reports settle. The tests use the bench too."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import irslab
from benchmarks.benches import Bench
from benchmarks.upsets import UPSETS
from irslab.arrays import FloatArray, IntArray
from irslab.field.upsets.lagging import find_lags

# The thresholds were set on lower seeds.
FIRST_SEED = 62_000
BENCHES, PROMPT_BENCHES = 48, 400


@dataclass(frozen=True)
class Hurried(Bench):
    """A bench that is read by phones, in whole decibels, without waiting.

    Attributes:
        phones: The filter's weight and the delay of each location's phone, repeated as needed.
        hold: The reports that are logged for each pattern.
    """

    phones: tuple[tuple[float, int], ...] = ((0.5, 1),)
    hold: int = 1

    @cached_property
    def measurement(self) -> tuple[IntArray, FloatArray]:
        rng = np.random.default_rng([self.seed, 7])
        patterns = super().measurement[0].repeat(self.hold, axis=0)
        # The phones have settled on another pattern before the log starts.
        loaded = np.vstack([patterns[-1:]] * 4 + [patterns])
        levels_db = 10 * np.log10(self.power(loaded)) + self._errors_db(rng, len(loaded)) - 70.3
        reports_db = []
        for location, filtered in enumerate(levels_db):
            weight, delay = self.phones[location % len(self.phones)]
            for turn in range(1, len(filtered)):
                filtered[turn] += (1 - weight) * (filtered[turn - 1] - filtered[turn])
            reports_db.append(filtered[4 - delay : len(filtered) - delay])
        return patterns, np.rint(reports_db)


def hurried(seed: int, **fixed: Any) -> Hurried:
    """Return an 8×8 board of two bits with 250 reports a location, and any phone and room."""
    rng = np.random.default_rng([seed, 8])
    drawn = {
        "phones": ((float(rng.choice([0.35, 0.5, 0.7, 1])), int(rng.integers(3))),),
        "direct_db": rng.choice([-np.inf, -5, 5, 10]),
        "phase_error_deg": rng.choice([20, 180]),
        "locations": int(rng.choice([1, 1, 3])),
        "drift_db": rng.choice([0, 0, 0.5]),
    }
    return Hurried(seed, (8, 8), **{"patterns_per_control": 250 / 64} | drawn | fixed)


def outcome(task: tuple[Hurried]) -> dict[str, Any]:
    """Return what `design` makes of a hurried log, and of one that waited for each pattern."""
    bench, runner = task[0], irslab.Runner(workers=1)
    (weight, delay), log = bench.phones[0], bench.log()
    found, result = find_lags(log, irslab.Auto())[0], irslab.design_from_log(log, runner=runner)
    waited = irslab.design_from_log(replace(bench, phones=((1, 0),)).log(), runner=runner)
    return {
        "weight": weight,
        "delay found": found.delay == delay,
        "weight off by": abs(found.weight - weight),
        "loss_db": bench.loss_db(result.states),
        "if waited": bench.loss_db(waited.states),
        "trusted": result.verdict == "trust",
        "held": result.gain_low_db <= bench.gain_db(result.states) <= result.gain_high_db,
    }


def false_alarm(task: tuple[Bench]) -> dict[str, Any]:
    """Return whether a lag is found in a prompt log, and how long the search took."""
    log, start = task[0].log(), time.process_time()
    lags = find_lags(log, irslab.Auto())
    return {"found": any(lags), "seconds": time.process_time() - start}


def fast_logs() -> None:
    """Designs from a phone's unsettled reports, and lags that are found where there is none."""
    benches = [(hurried(FIRST_SEED + each),) for each in range(BENCHES)]
    rows = pd.DataFrame(irslab.Runner().run("benches", outcome, benches))
    means = rows.groupby("weight").mean().assign(logs=rows.weight.value_counts())
    print(means.to_string(float_format="{:.2f}".format))
    trusted = rows.loss_db[rows.trusted]
    print(f"Within 1 dB: {(rows.loss_db <= 1).sum()} of {len(rows)}; if waited:", end=" ")
    print(f"{(rows['if waited'] <= 1).sum()}; if trusted: {(trusted <= 1).sum()} of {len(trusted)}")

    kinds = [Bench] * len(UPSETS) + list(UPSETS.values())
    prompt = [kinds[each % len(kinds)].draw(FIRST_SEED + each) for each in range(PROMPT_BENCHES)]
    tasks = [(each,) for each in prompt if each.fault != "shifted ids"]
    rows = pd.DataFrame(irslab.Runner().run("benches", false_alarm, tasks))
    print(f"Lags found in prompt logs, calm or upset: {rows.found.sum()} of {len(rows)}")
    print(f"Looking takes {rows.seconds.median():.2f} s (median)")
