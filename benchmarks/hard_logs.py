"""`auto` on logs that are far from balanced, random and plentiful."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import irslab
from benchmarks.benches import Bench
from irslab.arrays import FloatArray, IntArray
from irslab.estimation.auto.blend import choose_blend, shares_from
from irslab.estimation.auto.models import Model, ModelFitter, models_for
from irslab.estimation.estimate import Estimate
from irslab.radio.hardware.faults import Hardware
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

    fitter = ModelFitter(seen, irslab.Auto.oversampling, irslab.Walra())
    alone = {model.value: r2(fitter.fit(model)) for model in models_for(seen)}
    return {"auto": r2(irslab.Auto()(seen))} | alone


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


# Where the held-out readings support no model, `auto` leans on these. Each has a stand-in.
_STAND_INS = {
    Model.ONE_BEAM: Model.NOMINAL,
    Model.NARROWBAND: Model.WIDEBAND,
    Model.WIDEBAND: Model.NARROWBAND,
    Model.WALRA: Model.WIDEBAND,
}
_TruePower = Callable[[IntArray], FloatArray]


def losses_without_db(survey: irslab.Survey, true_power: _TruePower) -> dict[str, float]:
    """Return what the design loses without each model. They are fitted once, and blended anew."""
    auto = irslab.Auto()
    fitter = ModelFitter(survey, auto.oversampling, auto.walra)
    blend = choose_blend(fitter, auto.min_share)
    fitter = replace(fitter, earlier_offsets=blend.offsets)
    matrices = {
        model: np.mean([each.autocorrelation for each in fitter.fit(model)], axis=0)
        for model in blend.predictions
    }

    def level_db(left_out: Model | None) -> float:
        used = {model: model for model in matrices if model != left_out}
        if left_out in matrices and left_out in _STAND_INS:
            used[left_out] = _STAND_INS[left_out]
        predictions = {model: blend.predictions[source] for model, source in used.items()}
        shares = shares_from(survey, predictions, auto.min_share)[0]
        matrix = sum(share * matrices[used[model]] for model, share in shares.items())
        states = irslab.Designer()([matrix], survey.surface, 0, survey.direct_path).states
        return float(10 * np.log10(true_power(states[None]).mean()))

    whole_db = level_db(None)
    return {
        model.name.lower(): whole_db - level_db(model)
        for model in Model
        if "LEARNED" not in model.name
    }


def _ablation_cases(seed: int) -> Iterator[tuple[str, irslab.Survey, _TruePower]]:
    calm = {"fault": "none", "drift_db": 0, "wiring_declared": True}
    benches = {
        "varied": Bench.draw(seed, **calm),
        "stripes": Bench.draw(seed, family="stripes", patterns_per_control=6, **calm),
        "one an element": Bench(seed, (6, 6), patterns_per_control=1, phase_error_deg=20),
        "interference": Bench(seed, (10, 10), patterns_per_control=2, phase_error_deg=0),
    }
    yield from ((name, survey_of(bench), bench.power) for name, bench in benches.items())
    channels, rng = _clementi()[0], np.random.default_rng(seed)
    for error_deg, readings in ((0, 16), (45, 32), (45, 64), (180, 100), (180, 200)):
        hardware = irslab.Imperfections(error_deg).build(channels.surface, rng)
        patterns = irslab.random_patterns(channels.surface, readings, rng)
        survey = irslab.measure(channels, patterns, rng, hardware=hardware)

        def true_power(states: IntArray, built: Hardware = hardware) -> FloatArray:
            return channels.gains(built.reflection(states))

        yield f"{error_deg}°, {readings} readings", survey, true_power


def ablation(count: int = 30) -> None:
    """dB that `auto` loses without each of its models, on benches and on Clementi's 3×3 grid."""
    rows = pd.DataFrame(
        {"case": name, **losses_without_db(survey, true_power)}
        for seed in range(FIRST_SEED, FIRST_SEED + count)
        for name, survey, true_power in _ablation_cases(seed)
        if held_out_folds(survey.patterns)
    ).groupby("case", sort=False)
    print((rows.mean().map("{:z.2f}".format) + rows.sem().map(" ± {:.2f}".format)).to_string())
