"""The verdict against the truth, on varied benches."""

from typing import Any

import pandas as pd

import irslab
from benchmarks.benches import Bench
from benchmarks.upsets import UPSETS, Spike

# The thresholds were set on lower seeds.
FIRST_SEED, FIRST_UPSET_SEED = 60_000, 61_000
BENCHES, BENCHES_OF_A_KIND = 600, 100
# A surface matters if its best pattern gains this much over the mean reading.
MATTERS_DB = 1.0


def outcome(task: tuple[Bench]) -> dict[str, Any]:
    """Return what irslab says of a bench's log, beside what is true."""
    bench = task[0]
    result = irslab.design_from_log(bench.log(), runner=irslab.Runner(workers=1))
    true_gain_db = bench.gain_db(result.states)
    return result.verdict_record | {
        "seed": bench.seed,
        "dead": bench.fault == "dead",
        "loss_db": bench.loss_db(result.states),
        # verdict.json is rounded to a thousandth of a dB.
        "held": result.gain_low_db - 5e-4 <= true_gain_db <= result.gain_high_db + 5e-4,
        "headroom_db": bench.headroom_db,
    }


def outcomes(benches: list[Bench]) -> pd.DataFrame:
    """Return a row for each bench."""
    return pd.DataFrame(irslab.Runner().run("benches", outcome, [(each,) for each in benches]))


def show(rows: pd.DataFrame) -> None:
    """Print the table of verdicts against outcomes, and the four figures of merit."""
    edges = [-float("inf"), 0.5, 1, 3, float("inf")]
    losses = pd.cut(rows.loss_db, edges, labels=["0 to 0.5", "0.5 to 1", "1 to 3", "over 3"])
    kinds = losses.astype(str).mask(rows.headroom_db < MATTERS_DB, "weak").mask(rows.dead, "dead")
    print(pd.crosstab(rows.verdict, kinds.rename("dB under the best")))
    trusted, good = rows[rows.verdict == "trust"], rows[kinds == "0 to 0.5"]
    held = rows.held
    print(f"Trusted designs within 1 dB: {(trusted.loss_db <= 1).mean():.1%} of {len(trusted)}")
    print(f"The worst of them: {trusted.loss_db.max():.1f} dB under the best")
    print(f"Good designs rejected: {(good.verdict == 'do not trust').mean():.1%} of {len(good)}")
    print(f"Dead surfaces trusted: {trusted.dead.sum()} of {rows.dead.sum()}")
    print(f"The interval holds the true gain: {held.mean():.1%} of {len(rows)}; by verdict:")
    print(held.groupby(rows.verdict).mean().to_string(float_format="{:.1%}".format, header=False))


def verdicts() -> None:
    """Verdicts against outcomes, on calm benches."""
    show(outcomes([Bench.draw(seed) for seed in range(FIRST_SEED, FIRST_SEED + BENCHES)]))


def upsets() -> None:
    """The same for each kind of upset. A spike is also compared with the calm bench."""
    for name, kind in UPSETS.items():
        benches = [kind.draw(FIRST_UPSET_SEED + each) for each in range(BENCHES_OF_A_KIND)]
        rows = outcomes(benches)
        trusted = rows[rows.verdict == "trust"]
        print(
            f"{name:15} trusted {len(trusted)} of {len(rows)}, within 1 dB "
            f"{(trusted.loss_db <= 1).sum()}, worst {trusted.loss_db.max():.1f} dB; the interval "
            f"holds {rows.held.mean():.0%}",
            flush=True,
        )
        if kind is Spike:
            calm = outcomes([each.calm for each in benches])
            costs_db = rows.loss_db - calm.loss_db
            where_trusted_db = costs_db[calm.verdict == "trust"]
            print(
                f"{'':15} it costs {costs_db.mean():.2f} dB on average; where the calm log is "
                f"trusted, {where_trusted_db.mean():.2f} and at most {where_trusted_db.max():.2f}"
            )
