"""The table of all the claims."""

import numpy as np
import pandas as pd

from irslab.arguments import as_instance
from irslab.design.methods.upper_bound import Truth, UpperBound
from irslab.runner import Runner, as_runner
from irslab.seeds import generator
from irslab.study.accuracy import Accuracy
from irslab.study.claims.channels import channel_claims
from irslab.study.claims.estimation import estimation_claims
from irslab.study.claims.gains import gain_claims
from irslab.study.claims.judging import Claim
from irslab.study.comparison import Comparison, as_comparison
from irslab.study.testbed import Testbed
from irslab.threads import one_thread
from irslab.units import to_db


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
        runner: Limits the cores for tracing the direct link with diffraction.
    """
    deployment = as_comparison(comparison).deployment
    as_instance("accuracy", accuracy, Accuracy, "Get one from irslab.walra_accuracy.")
    on_gains = list(gain_claims(comparison.results, _sampling_loss_db(comparison)))
    if comparison.designer.objective != "mean":
        reason = "the paper designs for the mean gain, and this run does not"
        on_gains = [Claim(each.claim, each.test, reason) for each in on_gains]
    on_channels = channel_claims(deployment, as_runner(runner).cores)
    return pd.DataFrame([*on_channels, *estimation_claims(accuracy), *on_gains])


def _sampling_loss_db(comparison: Comparison) -> float:
    """Return what UB loses when it knows the 3×3 grid's channels instead of the region's."""
    testbed = Testbed.of(comparison.deployment, comparison.seed)
    if 3 not in testbed.training or comparison.designer.objective != "mean":
        return np.nan
    region = testbed.evaluation[3]
    hardware, oracle = testbed.hardware(region.surface), UpperBound(comparison.designer)
    gains = []
    for known in (region, testbed.training[3]):
        with one_thread():
            design = oracle(Truth(known, hardware), generator(testbed.seed, "oracle"))
        gains.append(region.gains(hardware.reflection(design.states, region.direct_path)).mean())
    return float(to_db(gains[0] / gains[1]))
