"""The claims on Figure 4. In a trial all methods see the same patterns, so trials are paired."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from irslab.study.claims.judging import UNDECIDED, Claim, judge_trials

_BENCHMARKS = ["rms", "csm", "acsm"]
_CLOSE_DB = 0.6
# Figure 4 cannot show a smaller difference between two gains.
_VISIBLE_DB = 0.1


def gain_claims(results: pd.DataFrame, sampling_loss_db: float) -> Iterator[Claim]:
    """Yield the claims on the gains.

    Args:
        results: The rows of results.csv.
        sampling_loss_db: How far under UB a design for the true R of the 3×3 grid lands.
    """
    gains = results.pivot_table("gain_db", ["locations", "measurements", "trial"], "method")
    gains = gains.reindex(columns=pd.Index(["walra", *_BENCHMARKS, "ub"], name="method"))
    coarse, fine = (
        gains[gains.index.get_level_values("locations") == count].droplevel("locations")
        for count in (9, 81)
    )
    budgets = coarse.index.get_level_values("measurements")

    claim = Claim("W-ALRA's gain rises rapidly with T_p", "K = 9: by 3 dB or more up to T_p = 300")
    if len(early := budgets[budgets <= 300].unique()) > 1:
        rise = coarse.walra[budgets == early.max()].sub(coarse.walra[early.min()], level="trial")
        claim = judge_trials(
            claim, rise, 3, f"by {{}} dB from T_p = {early.min()} to {early.max()}"
        )
    yield claim

    claim = Claim(
        "W-ALRA significantly outperforms all benchmarks", "each by 1 dB at every T_p and K"
    )
    leads = gains[_BENCHMARKS].rsub(gains.walra, axis=0)
    yield (
        judge_trials(claim, leads.stack(), 1, "lead of {} dB")
        if leads.notna().any().all()
        else claim
    )

    gap = coarse.ub - coarse.walra
    yield _gap_from_sampling(gap[budgets == budgets.max()].dropna(), sampling_loss_db)

    for method in ("walra", *_BENCHMARKS):
        name = "W-ALRA" if method == "walra" else method.upper()
        claim = Claim(
            f"{name} is always higher with K = 81 than with K = 9",
            f"by {_VISIBLE_DB} dB at every T_p",
        )
        more = (fine[method] - coarse[method]).dropna()
        words = f"by {{}} dB; {(more == 0).sum()} of {len(more)} pairs tie"
        yield judge_trials(claim, more, 0, words, least=_VISIBLE_DB)

    claim = Claim(
        "With K = 9, W-ALRA closely approaches UB for T_p ≥ 300", f"within {_CLOSE_DB} dB"
    )
    yield judge_trials(claim, gap[budgets >= 300], _CLOSE_DB, "{} dB under UB", under=True)

    claim = Claim(
        "No benchmark does so, even with T_p = 1000 and K = 81", "each over 1 dB under UB"
    )
    last = fine[fine.index.get_level_values("measurements") == 1000]
    gaps = last[_BENCHMARKS].rsub(last.ub, axis=0)
    each = ", ".join(f"{name.upper()} {value:.1f} dB" for name, value in gaps.mean().items())
    yield judge_trials(claim, gaps.stack(), 1, each) if gaps.notna().any().all() else claim


def _gap_from_sampling(gap_db: pd.Series, sampling_loss_db: float) -> Claim:
    claim = Claim(
        "The gap to UB at large T_p comes from sampling only K locations",
        f"K = 9: the gap is over {_VISIBLE_DB} dB, and the true R there leaves half of it",
    )
    if gap_db.empty or not np.isfinite(sampling_loss_db):
        return claim
    words = f"gap of {{}} dB; {sampling_loss_db:z.2f} dB with the true R"
    exists = judge_trials(claim, gap_db, 0, words, least=_VISIBLE_DB)
    if exists.holds == "yes":
        return judge_trials(claim, gap_db, 2 * sampling_loss_db, words, under=True)
    return exists._replace(holds=UNDECIDED, fails_at="") if exists.holds == "no" else exists
