"""`auto` on logs that are far from balanced, random and plentiful."""

from collections import Counter
from functools import cache

import numpy as np

import irslab
from benchmarks.benches import Bench
from irslab.arrays import FloatArray
from irslab.estimation.auto.models import ModelFitter, models_for
from irslab.estimation.estimate import Estimate
from irslab.radio.survey.held_out import held_out_folds

FIRST_SEED = 5000


def survey_of(bench: Bench) -> irslab.Survey:
    """Return a bench's readings in the order of measuring, read as a field log is."""
    patterns, levels_db = bench.measurement
    return irslab.Survey(bench.surface, patterns, 10 ** (levels_db / 10), None, True)


def held_out_r2(bench: Bench) -> dict[str, float]:
    """Return R² on a fifth of the readings, for `auto` and its models fitted to the rest."""
    survey = survey_of(bench)
    held = held_out_folds(survey.patterns)[bench.seed % 5]
    seen, unseen = survey.of_patterns(~held), survey.of_patterns(held)

    def r2(estimates: list[Estimate]) -> float:
        errors = [each.predict(unseen.reflections) for each in estimates] - unseen.gains
        return float(1 - np.mean(np.mean(errors**2, axis=1) / survey.gains.var(axis=1)))

    models = ModelFitter(seen, irslab.Auto.oversampling, irslab.Walra()).fit(models_for(seen))
    return {"auto": r2(irslab.Auto()(seen))} | {model.value: r2(each) for model, each in models}


def structured(count: int = 24) -> None:
    """Median and mean R² of unseen readings: auto, and the best of its models for that family."""
    fixed = {"fault": "none", "drift_db": 0, "patterns_per_control": 6, "jitter_db": 0.2}
    for family in ("stripes", "codebook", "mostly off", "greedy"):
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        benches = [Bench.draw(seed, family=family, **fixed) for seed in seeds]
        # A bench of two controls may have too few distinct patterns to hold any out.
        scores = [held_out_r2(each) for each in benches if held_out_folds(each.measurement[0])]
        by_model = {
            name: [each[name] for each in scores] for name in set.intersection(*map(set, scores))
        }
        auto = by_model.pop("auto")
        best = max(by_model, key=lambda name: float(np.mean(by_model[name])))
        print(
            f"{family:10} auto {np.median(auto):.3f} / {np.mean(auto):.3f}; "
            f"{np.median(by_model[best]):.3f} / {np.mean(by_model[best]):.3f} for {best}",
            flush=True,
        )


def beam_losses_db(bench: Bench) -> tuple[float, float]:
    """Return how far under the best beam of a codebook `auto`'s pick is, and correlation's."""
    survey, (rows, cols) = survey_of(bench), bench.shape
    row, col = np.divmod(np.arange(rows * cols), cols)
    down, across = np.indices((2 * rows, 2 * cols)).reshape(2, -1, 1)
    waves = np.exp(1j * np.pi * (down * row / rows + across * col / cols))
    beams = survey.surface.alphabet.nearest_states(waves.conj())
    true_db = 10 * np.log10(bench.power(beams)[0])
    predicted = irslab.Auto()(survey)[0].predict(survey.surface.reflection(beams, True))
    of_each_beam = np.abs(waves @ survey.surface.reflection(survey.patterns).T) ** 2
    correlations = np.corrcoef(survey.power, of_each_beam)[0, 1:]
    by_auto, by_correlation = true_db.max() - true_db[[predicted.argmax(), correlations.argmax()]]
    return by_auto, by_correlation


def beam_pick(count: int = 100) -> None:
    """Mean dB under the best beam: 6×6 elements, 36 readings, four paths, 1 dB of jitter."""
    for table, error_deg in (("2 bits", 20), ("2 bits", 45), ("1 bit", 30)):
        fixed = {"patterns_per_control": 1, "direct_db": -np.inf, "jitter_db": 1.0}
        losses = np.array(
            [
                beam_losses_db(Bench(seed, (6, 6), table=table, phase_error_deg=error_deg, **fixed))
                for seed in range(FIRST_SEED, FIRST_SEED + count)
            ]
        )
        auto, correlation = losses.mean(axis=0)
        error = np.diff(losses).std() / np.sqrt(count)
        print(
            f"{table}, {error_deg}° errors: auto {auto:.2f}, correlation {correlation:.2f}; the "
            f"difference is known to ±{error:.2f}",
            flush=True,
        )


@cache
def _clementi() -> tuple[irslab.Channels, float]:
    """Return the channels of the 3×3 grid, and their mean gain under the best design."""
    site, surface = irslab.builtin_site(), irslab.Surface()
    channels = irslab.cascade(irslab.trace(site, site.region.grid(3)), surface)
    best = irslab.Designer()(channels.autocorrelations(), surface, 0)
    return channels, best.value


def scarce_log(seed: int, readings: int) -> tuple[float, str]:
    """Return the loss in dB and the verdict for a few readings, with nothing known beforehand."""
    (channels, best), surface, rng = _clementi(), irslab.Surface(), np.random.default_rng(seed)
    patterns = irslab.random_patterns(surface, readings, rng)
    gains: FloatArray = channels.gains(surface.reflection(patterns))
    power = (gains + 0.1 * gains.mean()) * 10 ** (0.02 * rng.normal(size=gains.shape))
    result = irslab.design_from_log(irslab.Survey(surface, patterns, power, None, True))
    gain = channels.gains(surface.reflection(result.states[None])).mean()
    return float(10 * np.log10(best / gain)), result.verdict.value


def scarce(count: int = 30) -> None:
    """Clementi's 3×3 grid as a field log: an unknown floor, and perhaps a direct path."""
    for readings in (22, 30):
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        losses, verdicts = zip(*(scarce_log(seed, readings) for seed in seeds), strict=True)
        print(
            f"{readings} readings: {np.mean(losses):.2f} dB under the best on average, "
            f"{max(losses):.2f} at worst; {dict(Counter(verdicts))}",
            flush=True,
        )
