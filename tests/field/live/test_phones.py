"""A meter whose reports are whole decibels, smoothed and late."""

import re

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import Phone, Rig

import irslab
from irslab.field.readings.lag import Lag

pytestmark = pytest.mark.usefixtures("quick_judge")

SMALL = Bench(2, shape=(2, 4))


def lag_of(result):
    (text,) = (each.text for each in result.findings if each.topic == "lag")
    weight, delay = (
        re.search(r"weight of ([\d.]+\d)", text),
        re.search(r"(\d) readings? late", text),
    )
    return float(weight[1]) if weight else 1, int(delay[1]) if delay else 0


def test_the_slowest_phone_finds_the_best_of_64_elements_without_being_waited_for(tmp_path):
    bench = Bench(0, (8, 8), paths=3)
    rig = Rig(bench, 250, Phone(0.35, 2))
    result = rig.run(tmp_path / "log.csv")
    assert bench.loss_db(rig.states) < 1
    assert lag_of(result) == (pytest.approx(0.35, rel=0.25), 2)
    log = pd.read_csv(tmp_path / "log.csv")
    assert (log.power_db % 1 == 0).all()
    assert len(log.filter(regex=r"^e\d").drop_duplicates()) > 160


@pytest.mark.parametrize(("weight", "delay"), [(1, 1), (0.5, 0), (0.7, 2)])
def test_a_method_that_waits_gets_each_pattern_s_own_level(tmp_path, weight, delay):
    errors_db = []

    def watch(probe, rng):
        while probe.left >= 8 + 2 * probe.used // 8:
            survey = probe(irslab.random_patterns(probe.surface, 8, rng))
            errors_db.extend(10 * np.log10(survey.power[0] / SMALL.power(survey.patterns)[0]))
        return survey.patterns[0]

    watch.adaptive = True
    result = Rig(SMALL, 120, Phone(weight, delay)).run(tmp_path / "log.csv", watch)
    assert lag_of(result) == (pytest.approx(weight, abs=0.08), delay)
    # Undoing the filter scales up the rounding of two reports.
    expected_db = np.sqrt(0.2**2 + (1 + (1 - weight) ** 2) / 12 / weight**2)
    assert np.nanstd(errors_db) < 1.4 * expected_db
    assert np.sum(~np.isnan(errors_db)) >= 32


def test_a_filter_that_shows_only_after_the_check_leaves_the_first_level_unknown(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("irslab.field.live.reference.refined", lambda *_: Lag(0.95))
    rig = Rig(SMALL, 50)
    assert lag_of(rig.run(tmp_path / "log.csv", "rms")) == (0.95, 0)


def test_each_meter_has_its_own_lag(tmp_path):
    bench, phone = Bench(3, (2, 4), locations=2), Phone(1, 2)
    rig = Rig(bench, 100, lambda place, n, level: phone(place, n, level) if place else level)
    result = rig.run(tmp_path / "log.csv", "auto")
    assert [each.text.split("'")[1] for each in result.findings if each.topic == "lag"] == [
        "meter 2"
    ]
    assert bench.loss_db(rig.states) < 0.5


def test_a_late_run_goes_on_after_a_stop_and_a_spike_and_is_then_replayed(tmp_path):
    phone, path = Phone(0.5, 2), tmp_path / "log.csv"

    def fault(location, count, level_db):
        if count == 60:
            raise KeyboardInterrupt
        return phone(location, count, level_db + 20 * (count == 75))

    rig = Rig(SMALL, 130, fault)
    with pytest.raises(KeyboardInterrupt):
        rig.run(path)
    result = rig.run(path)
    assert rig.asked[0] <= 130
    assert SMALL.loss_db(rig.states) < 0.5
    assert "outliers" in [each.topic for each in result.findings]
    again = Rig(SMALL, 130)
    assert (again.run(path).report, again.asked) == (result.report, [0])
