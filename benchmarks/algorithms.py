"""W-ALRA and the design against their baselines, on the Clementi channels and one core."""

import time
from typing import Any

import numpy as np

import irslab
from benchmarks.baselines import DenseForm, PlainGramForm, progressive
from benchmarks.measuring import in_fresh_process, peak_mib

TRIALS = 3
# The dense form takes minutes for all 81 locations, so its time is scaled up from these.
DENSE_LOCATIONS = (10, 40, 70)
# Uneven phases and gains, as a measured table has.
LARGE_SURFACES = {"2 bits": {"bits": 2}, "8 bits": {"bits": 8}} | {
    f"{count} measured states": {
        "states_deg": 300 * np.arange(count) / count,
        "states_db": -4 * np.sin(np.arange(count)) ** 2,
    }
    for count in (2, 4, 16)
}


def _clementi(points: str, side: int, surface: irslab.Surface) -> irslab.Channels:
    site = irslab.builtin_site()
    return irslab.cascade(irslab.trace(site, getattr(site.region, points)(side)), surface)


def _survey(channels: irslab.Channels, count: int, trial: int) -> irslab.Survey:
    rng = np.random.default_rng(trial)
    return irslab.measure(channels, irslab.random_patterns(channels.surface, count, rng), rng)


def _error(estimates: Any, truths: Any) -> float:
    pairs = zip(estimates, truths, strict=True)
    return np.mean(
        [np.linalg.norm(found - truth) / np.linalg.norm(truth) for found, truth in pairs]
    )


def _estimate(contender: str) -> tuple[float, ...]:
    """Return the mean seconds, gain in dB and relative error over the trials, and the peak MiB."""
    surface = irslab.Surface()
    grid, region = _clementi("grid", 9, surface), _clementi("scatter", 500, surface)
    rows = []
    for trial in range(TRIALS):
        survey, start = _survey(grid, 300, trial), time.perf_counter()
        if contender == "plain Gram form":
            form = PlainGramForm(survey.reflections, 10)
            matrices = [progressive(form, beta) for beta in survey.gains]
        else:
            estimator = irslab.Walra(exact=contender == "irslab, exact")
            matrices = [estimate.autocorrelation for estimate in estimator(survey)]
        seconds = time.perf_counter() - start
        states = irslab.Designer()(matrices, 2, np.random.default_rng(0)).states
        gain_db = 10 * np.log10(region.gains(surface.reflection(states)).mean())
        rows.append((seconds, gain_db, _error(matrices, grid.autocorrelations())))
    return *np.mean(rows, axis=0), peak_mib()


def _estimate_densely() -> tuple[float, ...]:
    survey, start = _survey(_clementi("grid", 9, irslab.Surface()), 300, 0), time.perf_counter()
    form = DenseForm(survey.reflections, 10)
    ready = time.perf_counter()
    for location in DENSE_LOCATIONS:
        progressive(form, survey.gains[location])
    each = (time.perf_counter() - ready) / len(DENSE_LOCATIONS)
    return ready - start + 81 * each, np.nan, np.nan, peak_mib()


def walra() -> None:
    """Progressive W-ALRA, N = 64, T_p = 300, 81 locations, one core."""
    names = ("irslab", "irslab, exact", "plain Gram form")
    results = {name: in_fresh_process(_estimate, name) for name in names}
    results["dense form (scaled)"] = in_fresh_process(_estimate_densely)
    for name, (seconds, gain_db, error, mib) in results.items():
        quality = "" if np.isnan(error) else f"  gain {gain_db:.3f} dB  error {error:.3f}"
        ratio = seconds / results["irslab"][0]
        print(f"{name:22}{seconds:8.2f} s {ratio:7.1f}× {mib:6.0f} MiB{quality}")


def _design(solver: str) -> tuple[float, ...]:
    grid, designer = _clementi("grid", 3, irslab.Surface()), irslab.Designer(solver=solver)
    surveys = [_survey(grid, count, trial) for count in (64, 150, 300, 1000) for trial in range(5)]
    problems = [
        [np.mean([each.autocorrelation for each in irslab.Walra()(s)], axis=0)] for s in surveys
    ]
    designer(problems[0], 2, np.random.default_rng(0))
    start = time.perf_counter()
    designs = [designer(problem, 2, np.random.default_rng(0)) for problem in problems]
    seconds = (time.perf_counter() - start) / len(designs)
    objective_db = 10 * np.log10(np.mean([each.value for each in designs]))
    return seconds, objective_db, np.mean([each.gap_db for each in designs]), peak_mib()


def design() -> None:
    """The whole design, N = 64, on 20 W-ALRA estimates."""
    results = {solver: in_fresh_process(_design, solver) for solver in ("low_rank", "cvxpy")}
    for name, (seconds, objective_db, gap_db, mib) in results.items():
        ratio = seconds / results["low_rank"][0]
        print(
            f"{name:22}{1e3 * seconds:7.1f} ms {ratio:7.1f}× {mib:6.0f} MiB"
            f"  objective {objective_db:.4f} dB  certified gap {gap_db:.3f} dB"
        )


def _estimate_large() -> tuple[float, ...]:
    centre = _clementi("grid", 1, irslab.Surface(32, 32))
    survey, start = _survey(centre, 4000, 0), time.perf_counter()
    (estimate,) = irslab.Walra()(survey)
    seconds = time.perf_counter() - start
    error = _error([estimate.autocorrelation], centre.autocorrelations())
    return seconds, error, estimate.rank, peak_mib()


def large_walra() -> None:
    """W-ALRA, 32×32, T_p = 4000, one location, one core."""
    seconds, error, rank, mib = in_fresh_process(_estimate_large)
    print(f"{seconds:.1f} s, {mib:.0f} MiB, rank {rank}, relative error {error:.3f}")


def _design_large(name: str, objective: str) -> tuple[float, ...]:
    site, surface = irslab.builtin_site(), irslab.Surface(32, 32, **LARGE_SURFACES[name])
    model = irslab.ChannelModel(wavefront="spherical")
    paths = irslab.trace(site, site.region.grid(3))
    matrices = irslab.cascade(paths, surface, model=model).autocorrelations()
    start = time.perf_counter()
    design = irslab.Designer(objective)(matrices, surface, 0)
    return time.perf_counter() - start, design.gap_db, peak_mib()


def large_design() -> None:
    """One design, 32×32, for the true channels of nine locations, one core."""
    for name in LARGE_SURFACES:
        for objective in ("mean", "fair"):
            seconds, gap_db, mib = in_fresh_process(_design_large, name, objective)
            print(f"{name:20}{objective:5}{seconds:6.1f} s {mib:6.0f} MiB  gap {gap_db:.2f} dB")
