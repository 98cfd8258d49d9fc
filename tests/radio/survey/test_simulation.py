import numpy as np
import pytest
import scipy.stats
from worlds import channels_of, db, gaussian

from irslab import Radio, Surface, measure, random_patterns

SURFACE = Surface(2, 2)


def test_a_reading_is_distributed_like_the_per_subcarrier_simulation(rng):
    radio = Radio(subcarriers=16, symbols=3, transmit_dbm=36, noise_dbm=30)
    taps, states, count = 0.4 * gaussian(rng, 1, 3, 4), np.array([0, 1, 3, 2]), 5000
    spectrum = np.fft.fft(taps[0] @ 1j**states, 16) / 4
    symbols = 10**0.3 * 1j ** rng.integers(4, size=(count, 3, 16))
    received = spectrum * symbols + gaussian(rng, count, 3, 16) / np.sqrt(2)
    reference = np.sum(np.abs(received) ** 2, axis=2).mean(axis=1)
    survey = measure(channels_of(SURFACE, taps), np.tile(states, (count, 1)), rng, radio)
    assert scipy.stats.ks_2samp(survey.power[0], reference).pvalue > 0.001
    assert survey.gains.mean() == pytest.approx(np.sum(np.abs(spectrum) ** 2), rel=0.02)


def test_reports_come_in_whole_steps_of_dbm(rng):
    channels, patterns = (
        channels_of(SURFACE, gaussian(rng, 2, 3, 4)),
        random_patterns(SURFACE, 50, rng),
    )
    exact, stepped = (
        db(measure(channels, patterns, np.random.default_rng(1), Radio(report_step_db=step)).power)
        + 30
        for step in (0, 4)
    )
    assert stepped == pytest.approx(4 * np.rint(exact / 4))


def test_a_longer_survey_starts_with_the_shorter_one(rng):
    channels = channels_of(SURFACE, 1e-7 * gaussian(rng, 3, 2, 4))
    short, long = (
        measure(
            channels,
            random_patterns(SURFACE, count, np.random.default_rng(1)),
            np.random.default_rng(2),
        )
        for count in (11, 40)
    )
    assert long.power[:, :11] / short.power == pytest.approx(1, rel=1e-12)
