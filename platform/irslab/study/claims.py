"""The claims of the paper's evaluation section, each with a stated test and this run's value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from irslab.arguments import as_instance
from irslab.methods.upper_bound import Truth, UpperBound
from irslab.parallel.threads import one_thread
from irslab.seeds import generator
from irslab.study.accuracy import BIT_DEPTHS, Accuracy
from irslab.study.comparison import Comparison, as_comparison
from irslab.study.deployment import Deployment
from irslab.study.testbed import Testbed
from irslab.units import to_db

_BENCHMARKS = ("rms", "csm", "acsm")
_CLOSE_DB = 0.6


class Claim(NamedTuple):
    """A row of claims.csv. `holds` is None if the run lacks what the test needs."""

    claim: str
    test: str
    measured: str = "not measured in this run"
    holds: bool | None = None


def check_claims(comparison: Comparison, accuracy: Accuracy) -> pd.DataFrame:
    """Return claims.csv: each claim of the paper, our test of it, and the value measured.

    The column `holds` is yes, no, or untested if the results lack what the test needs.

    Args:
        comparison: From `compare_methods`, for the claims on the channels and on Figure 4.
        accuracy: From `walra_accuracy`, for the claims on Figure 3.
    """
    deployment = as_comparison(comparison).deployment
    as_instance("accuracy", accuracy, Accuracy, "Get one from irslab.walra_accuracy.")
    claims = [
        *channel_claims(deployment),
        *estimation_claims(accuracy.convergence, accuracy.errors),
        *gain_claims(comparison.results, _sampling_loss_db(comparison)),
    ]
    words = {True: "yes", False: "no", None: "untested"}
    return pd.DataFrame(claims).assign(holds=[words[claim.holds] for claim in claims])


def channel_claims(deployment: Deployment) -> Iterator[Claim]:
    """Yield the claims on the ray-traced channels."""
    region = deployment.levels(deployment.paths.largest)
    sample = deployment.levels(deployment.paths.direct_sample)
    blocked = Claim("Buildings block the direct link", "20 dB under a random pattern's IRS link")
    if sample.direct_gain is not None:
        level = f"{to_db(sample.direct_gain):.1f} dB" if sample.direct_gain else "no path"
        blocked = _judge(blocked, level, sample.direct_gain < sample.random_gain / 100)
    yield blocked
    spread_us, taps = 1e6 * region.delay_spread_s.max(), region.taps.max()
    spread = Claim("The largest delay spread is 5.6 µs", "within 10%")
    yield _judge(spread, f"{spread_us:.2f} µs", abs(spread_us / 5.6 - 1) <= 0.1)
    length = Claim("The cascade has L = 112 taps", "within 10%")
    yield _judge(length, f"{taps} taps", abs(taps / 112 - 1) <= 0.1)
    fewest, most = region.reflected_paths.min(), region.reflected_paths.max()
    hops = region.incident_paths
    yield _judge(
        Claim("The BS-IRS-receiver link has 4 to 20 paths", "every location in that range"),
        f"{hops * fewest} to {hops * most} cascaded paths: {hops} to the IRS, {fewest} to {most} "
        "from it",
        hops * fewest >= 4 and hops * most <= 20,
    )


def estimation_claims(convergence: pd.DataFrame, errors: pd.DataFrame) -> Iterator[Claim]:
    """Yield the claims on Figure 3."""
    for bits in BIT_DEPTHS:
        objective = convergence[convergence.bits == bits].objective.to_numpy()
        yield _judge(
            Claim(f"b = {bits}: the objective keeps decreasing", "it never rises, and ends lower"),
            f"from 1 to {objective[-1]:.1e}",
            np.diff(objective).max() <= 1e-12 and objective[-1] < objective[0],
        )
        mean = errors[errors.bits == bits].pivot_table("error", "measurements", "rank_rule")
        last, at = mean.iloc[-1], f"at T_p = {mean.index[-1]}"
        yield _judge(
            Claim(f"b = {bits}: the error with D = M is large", "over 0.5 at every T_p"),
            f"{mean.full.min():.2f} to {mean.full.max():.2f}",
            mean.full.min() > 0.5,
        )
        yield _judge(
            Claim(
                f"b = {bits}: D = D_k and progressive refinement have much lower errors",
                "under half of D = M's at the largest T_p",
            ),
            f"{last.known:.2f} and {last.progressive:.2f} against {last.full:.2f} {at}",
            max(last.known, last.progressive) < last.full / 2,
        )
        worse = mean.index[mean.progressive >= mean.known]
        yield _judge(
            Claim(f"b = {bits}: progressive refinement beats D = D_k", "at every T_p"),
            f"{last.progressive:.2f} against {last.known:.2f} {at}{_exceptions(worse)}",
            worse.empty,
        )


def gain_claims(results: pd.DataFrame, sampling_loss_db: float) -> Iterator[Claim]:
    """Yield the claims on Figure 4.

    Args:
        results: The rows of results.csv.
        sampling_loss_db: How far under UB a design for the true R of the 3×3 grid lands.
    """
    means = results.groupby(["method", "locations", "measurements"]).gain_db.mean()

    def curve(method: str, locations: int) -> pd.Series:
        known = (method, locations) in means.index
        return means[method, locations] if known else pd.Series(dtype=float)

    walra, gap = curve("walra", 9), (curve("ub", 9) - curve("walra", 9)).dropna()
    claim = Claim("W-ALRA's gain rises rapidly with T_p", "K = 9: by 3 dB or more up to T_p = 300")
    if len(early := walra[walra.index <= 300]) > 1:
        rise = early.iloc[-1] - early.iloc[0]
        claim = _judge(
            claim, f"{rise:+.1f} dB from T_p = {early.index[0]} to {early.index[-1]}", rise >= 3
        )
    yield claim

    claim = Claim("W-ALRA significantly outperforms all benchmarks", "by 1 dB at every T_p and K")
    wide = means.unstack("method")
    if {"walra", *_BENCHMARKS} <= set(wide):
        lead = (wide.walra - wide[list(_BENCHMARKS)].max(axis=1)).groupby("measurements").min()
        short = lead.index[lead < 1]
        claim = _judge(
            claim,
            f"lead of {lead.min():.1f} to {lead.max():.1f} dB{_exceptions(short)}",
            short.empty,
        )
    yield claim

    claim = Claim(
        "The gap to UB at large T_p comes from sampling only K locations",
        "K = 9: the true R at those locations leaves at least half of the gap",
    )
    if len(gap) and np.isfinite(sampling_loss_db):
        values = f"gap of {gap.iloc[-1]:.3f} dB at T_p = {gap.index[-1]}"
        values += f"; {sampling_loss_db:.3f} dB with the true R"
        claim = _judge(claim, values, sampling_loss_db >= gap.iloc[-1] / 2)
    yield claim

    for method in ("walra", *_BENCHMARKS):
        name = "W-ALRA" if method == "walra" else method.upper()
        claim = Claim(f"{name} is always higher with K = 81 than with K = 9", "at every T_p")
        if len(more := (curve(method, 81) - curve(method, 9)).dropna()):
            lower = more.index[more <= 0]
            claim = _judge(
                claim, f"{more.min():+.2f} to {more.max():+.2f} dB{_exceptions(lower)}", lower.empty
            )
        yield claim

    claim = Claim(
        "With K = 9, W-ALRA closely approaches UB for T_p ≥ 300", f"within {_CLOSE_DB} dB"
    )
    if len(late := gap[gap.index >= 300]):
        claim = _judge(claim, f"at most {late.max():.2f} dB under UB", late.max() <= _CLOSE_DB)
    yield claim

    claim = Claim("No benchmark does so, even with T_p = 1000 and K = 81", "over 1 dB under UB")
    gaps = {name: (curve("ub", 81) - curve(name, 81)).get(1000, np.nan) for name in _BENCHMARKS}
    if np.isfinite(list(gaps.values())).all():
        values = ", ".join(f"{name.upper()} {value:.1f} dB" for name, value in gaps.items())
        claim = _judge(claim, values, min(gaps.values()) > 1)
    yield claim


def _sampling_loss_db(comparison: Comparison) -> float:
    """Return what UB loses when it knows the 3×3 grid's channels instead of the region's."""
    testbed = Testbed.of(comparison.deployment, comparison.seed)
    if 3 not in testbed.training:
        return np.nan
    region = testbed.evaluation[3]
    hardware, oracle = testbed.hardware(region.surface), UpperBound(comparison.designer)
    gains = []
    for known in (region, testbed.training[3]):
        with one_thread():
            design = oracle(Truth(known, hardware), generator(testbed.seed, "oracle"))
        gains.append(region.gains(hardware.reflection(design.states, region.direct_path)).mean())
    return float(to_db(gains[0] / gains[1]))


def _judge(claim: Claim, measured: str, holds: object) -> Claim:
    return claim._replace(measured=measured, holds=bool(holds))


def _exceptions(budgets: pd.Index) -> str:
    return f"; not at T_p = {', '.join(map(str, budgets))}" if len(budgets) else ""
