"""The table of all the claims, and those on the ray-traced channels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from irslab.arguments import checked
from irslab.design.methods.memory import method_bytes
from irslab.design.methods.upper_bound import Truth, UpperBound
from irslab.machine import one_thread
from irslab.results import Exhibit, Outcome
from irslab.runner import Runner
from irslab.seeds import generator
from irslab.study.accuracy import Accuracy
from irslab.study.claims.estimation import estimation_claims
from irslab.study.claims.gains import gain_claims
from irslab.study.claims.judging import Claim, judge
from irslab.study.comparison import Comparison
from irslab.study.deployment import Deployment
from irslab.study.testbed import Testbed
from irslab.units import to_db


@checked
def check_claims(
    comparison: Comparison, accuracy: Accuracy, runner: Runner | None = None
) -> pd.DataFrame:
    """Return claims.csv: each claim of the paper, our test of it, and the value measured.

    The column `holds` is yes or no where the trials show that with 95% confidence, "no difference
    found" where they do not, and untested if the results lack what the test needs. `holds_at` and
    `fails_at` list the budgets, and `low` and `high` are the least favourable interval.

    Args:
        comparison: From `compare_methods`, for the claims on the channels and on Figure 4.
        accuracy: From `walra_accuracy`, for the claims on Figure 3.
        runner: Limits the memory of the designs that some claims need.
    """
    sampling_loss_db = _sampling_loss_db(comparison, runner or Runner())
    on_gains = list(gain_claims(comparison.results, sampling_loss_db))
    if comparison.designer.objective != "mean":
        reason = "the paper designs for the mean gain, and this run does not"
        on_gains = [Claim(each.claim, each.test, reason) for each in on_gains]
    on_channels = _channel_claims(comparison.deployment)
    return pd.DataFrame([*on_channels, *estimation_claims(accuracy), *on_gains])


def claims_outcome(claims: pd.DataFrame) -> Outcome:
    """Return what the rows of claims.csv show."""
    held, failed = ((claims.holds == word).sum() for word in ("yes", "no"))
    brief = {"holds": "Holds?", "holds_at": "At T_p", "claim": "Claim"}
    evidence = {"claim": "Claim", "test": "Test", "measured": "Measured"}
    return Outcome(
        f"Of {len(claims)} claims drawn from the paper, {held} hold on this site, "
        f"{failed} do not, and {len(claims) - held - failed} could not be decided.",
        notes=[
            "The paper gives no coordinates, materials or antennas. A claim that fails here may "
            "hold on the authors' own channels."
        ],
        exhibits=[
            Exhibit.of("The paper's claims", claims, "claims.csv", headings=brief),
            Exhibit.of("Their tests", claims, "claims.csv", headings=evidence, page_only=True),
        ],
        tables={"claims.csv": claims},
    )


def _channel_claims(deployment: Deployment) -> Iterator[Claim]:
    """Yield the claims on the direct link, the delays and the number of paths."""
    region = deployment.levels(deployment.modelled(deployment.paths.largest))
    blocked = Claim(
        "Buildings block the direct link",
        "with diffraction, 20 dB under a random pattern's IRS link",
    )
    if (direct := region.direct_gain) is not None:
        level = f"{to_db(direct):.1f} dB" if direct else "no path"
        measured = f"direct link: {level}; IRS link: {to_db(region.random_gain):.1f} dB"
        blocked = judge(blocked, measured, direct < region.random_gain / 100)
    yield blocked
    spread_us, taps = 1e6 * region.delay_spread_s.max(), region.taps.max()
    spread = Claim("The largest delay spread is 5.6 µs", "within 10%")
    yield judge(spread, f"{spread_us:.2f} µs", abs(spread_us / 5.6 - 1) <= 0.1)
    length = Claim("The cascade has L = 112 taps", "within 10%")
    yield judge(length, f"{taps} taps", abs(taps / 112 - 1) <= 0.1)
    fewest, most = region.reflected_paths.min(), region.reflected_paths.max()
    hops = region.incident_paths
    yield judge(
        Claim("The BS-IRS-receiver link has 4 to 20 paths", "every location in that range"),
        f"{hops * fewest} to {hops * most} cascaded paths: {hops} to the IRS, {fewest} to {most} "
        "from it",
        hops * fewest >= 4 and hops * most <= 20,
    )


def _sampling_loss_db(comparison: Comparison, runner: Runner) -> float:
    """Return what UB loses when it knows the 3×3 grid's channels instead of the region's."""
    testbed = Testbed.of(comparison.deployment, comparison.seed)
    if 3 not in testbed.training or comparison.designer.objective != "mean":
        return np.nan
    region = testbed.evaluation[3]
    hardware, oracle = testbed.hardware(region.surface), UpperBound(comparison.designer)
    runner.require_memory(method_bytes(oracle, region.surface, 1, 0))
    gains = []
    for known in (region, testbed.training[3]):
        with one_thread():
            design = oracle(Truth(known, hardware), generator(testbed.seed, "oracle"))
        gains.append(region.gains_of(design.states, hardware).mean())
    return float(to_db(gains[0] / gains[1]))
