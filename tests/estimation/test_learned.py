"""What estimates teach of a surface, how that is merged, and its file."""

import json
from dataclasses import replace

import numpy as np
import pytest
from benchmarks.learned import Place
from command import ROOT
from worlds import plane_wave

import irslab
from irslab.estimation.learned import Layout, lesson_of

SAMPLE = ROOT / "tests/samples/learned_v1.json"


def taught(place, earlier=None, loss_db=0.0, field=None):
    """Return the lesson of an exact estimate."""
    field = place.field if field is None else field
    field = field[place.surface.wiring.control_of]
    estimate = irslab.Estimate(np.outer(field.conj(), field))
    patterns = np.zeros((300, place.surface.elements), int)
    survey = irslab.Survey(place.surface, patterns, np.ones((1, 300)))
    return lesson_of(survey, [estimate], loss_db, Layout.of(place.surface), earlier)


@pytest.mark.parametrize("kind", [{}, {"table": "1 bit"}, {"shape": (8, 12), "block": 2}])
def test_a_single_path_gives_the_offsets_but_for_a_ramp_and_keeps_a_doubt(kind):
    place = Place(1, paths=1, **kind)
    first = taught(place).learned
    second = taught(replace(place, place=1), first).learned
    assert max(place.error_deg(first), place.error_deg(second)) < 4
    assert first.doubt_deg > 29
    assert second.doubt_deg == pytest.approx(first.doubt_deg / np.sqrt(2), rel=0.05)


def test_the_doubt_follows_the_true_error_as_places_are_added():
    doubts, errors = np.zeros((2, 12, 4))
    for seed in range(12):
        learned = None
        for number in range(4):
            learned = taught(Place(seed, number), learned).learned
            doubts[seed, number] = learned.doubt_deg
            errors[seed, number] = Place(seed).error_deg(learned)
    assert (np.diff(doubts) < 0).all()
    assert errors[:, 3].mean() < 0.6 * errors[:, 0].mean()
    assert np.all((errors.mean(0) < doubts.mean(0)) & (doubts.mean(0) < 1.6 * errors.mean(0)))


def test_a_place_that_was_seen_before_lessens_no_doubt():
    here, there = Place(2, 0), Place(2, 1)
    one = taught(here).learned
    assert taught(here, one).learned.doubt_deg == pytest.approx(one.doubt_deg, abs=0.1)
    two = taught(there, one).learned
    for place in (here, there):
        assert taught(place, two).learned.doubt_deg > 0.9 * two.doubt_deg


def test_two_states_merge_with_the_conjugate_that_reads_alike():
    place = Place(3, paths=1, table="1 bit")
    first = taught(place).learned
    field = (place.field * plane_wave(place.surface, (0.3, 0.2))).conj()
    for start in (first, replace(first, factors=first.factors.conj())):
        lesson = taught(place, start, field=field)
        assert lesson.is_borne_out
        assert place.error_deg(lesson.learned) < 4


def test_another_surfaces_file_is_not_merged():
    alone = [taught(Place(seed)).learned for seed in range(101)]
    lessons = [taught(Place(seed), alone[seed + 1]) for seed in range(100)]
    # Unrelated offsets match by chance once in a hundred.
    assert sum(each.is_borne_out for each in lessons) <= 3
    for lesson, own in zip(lessons, alone, strict=False):
        assert lesson.is_borne_out or np.array_equal(lesson.learned.factors, own.factors)


def test_a_poor_estimate_teaches_less_and_a_bad_one_nothing():
    exact, poor, bad = (taught(Place(0), loss_db=each).learned for each in (0, 1, 6))
    # A phase error of variance v loses 4.34·v dB.
    assert poor.variance - exact.variance == pytest.approx(1 / 4.343, rel=0.01)
    assert bad is None


def test_the_first_version_opens_and_is_written_again_as_it_was(tmp_path):
    learned = irslab.read_learned(SAMPLE)
    assert Place(0, shape=(4, 4), paths=1).error_deg(learned) < 1
    irslab.write_learned(tmp_path / "copy.json", learned)
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": None}, "not a learned surface"),
        ({"format_version": 2}, "later release"),
        ({"layout": {}}, "panels"),
        ({"layout": 4}, "damaged"),
        ({"doubt_deg": -1}, "doubt_deg"),
        ({"amplitudes": [1, 1], "phases_deg": [0, 0]}, "16"),
        ({"amplitudes": [0] * 16}, "factors"),
        ({"phases_deg": [None] * 16}, "finite"),
        ({"directions": []}, "directions"),
    ],
)
def test_a_damaged_file_is_refused_with_its_name_and_the_cause(tmp_path, change, cause):
    (tmp_path / "old.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(irslab.InputError, match=rf"old\.json.*{cause}"):
        irslab.read_learned(tmp_path / "old.json")
