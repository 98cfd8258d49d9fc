"""The claims on Figure 3."""

from collections.abc import Iterator

import pandas as pd

from irslab.study.accuracy import BIT_DEPTHS, Accuracy
from irslab.study.claims.judging import Claim, judge, judge_trials

_TRIAL = ["measurements", "trial"]
# Figure 3 cannot show a smaller difference between two errors.
_VISIBLE = 0.01


def estimation_claims(accuracy: Accuracy) -> Iterator[Claim]:
    """Yield the claims on the objective and on the errors, for b = 1 and b = 2."""
    for bits in BIT_DEPTHS:
        descents, errors, equal = (
            table[table.bits == bits]
            for table in (accuracy.descents, accuracy.errors, accuracy.equal_iterations)
        )
        claims = [*_descent_claims(descents), *_error_claims(errors, equal)]
        yield from (each._replace(claim=f"b = {bits}: {each.claim}") for each in claims)


def _descent_claims(descents: pd.DataFrame) -> Iterator[Claim]:
    claims = {
        "irslab": Claim(
            "the objective keeps decreasing",
            "irslab's guard against a rise never has to hold a step back, at any location",
        ),
        "paper": Claim(
            "the objective keeps decreasing in the algorithm as printed",
            "without a guard, the mean over the locations falls at every step of every trial",
        ),
    }
    for algorithm, claim in claims.items():
        rows = descents[descents.algorithm == algorithm]
        steps = f"{rows.failed_steps.sum()} of {rows.steps.sum()} steps do not fall"
        rising = int((rows.rises_of_mean > 0).sum())
        measured = (
            f"{steps}; the mean rises in {rising} of {len(rows)} trials, and ends at "
            f"{rows.final.median():.1e}"
        )
        yield judge(
            claim, measured, not (rows.failed_steps.any() if algorithm == "irslab" else rising)
        )


def _error_claims(errors: pd.DataFrame, equal: pd.DataFrame) -> Iterator[Claim]:
    error = errors.pivot(index=_TRIAL, columns="rank_rule", values="error")
    claim = Claim("the error with D = M is large", "over 0.5 at every T_p")
    yield judge_trials(claim, error.full, 0.5, "{}")

    claim = Claim(
        "D = D_k and progressive refinement have much lower errors",
        "both under half of D = M's at every T_p",
    )
    shares = error[["known", "progressive"]].div(error.full, axis=0).stack()
    yield judge_trials(claim, shares, 0.5, "{} of it", under=True)

    claim = Claim(
        "progressive refinement beats D = D_k", f"by {_VISIBLE} at every T_p, with the paper's I"
    )
    yield judge_trials(claim, error.known - error.progressive, 0, "lower by {}", least=_VISIBLE)

    claim = Claim(
        "progressive refinement beats D = D_k with equal iterations",
        f"by {_VISIBLE} at the largest T_p",
    )
    if len(equal):
        longer = equal.set_index(_TRIAL).error
        means = error.loc[longer.index].mean()
        words = (
            f"lower by {{}}: {means.progressive:.2f} against {longer.mean():.2f} with "
            f"{equal.iterations.mean():.0f} iterations, and {means.known:.2f} with the paper's I"
        )
        claim = judge_trials(claim, longer - error.progressive, 0, words, least=_VISIBLE)
    yield claim
