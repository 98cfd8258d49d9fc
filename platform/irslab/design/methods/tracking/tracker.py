"""Which pattern to load next, while the channel may change.

The best known pattern is held, and its readings watch for a change. A probe is the best pattern for
a channel that is off the belief in a way that is in doubt. It is loaded if what it would teach soon
repays its cost, or else once a small share of the expected loss has been saved up for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import free_controls
from irslab.design.designer import Designer
from irslab.design.methods.tracking.belief import Belief, Reading
from irslab.design.methods.tracking.link import Link
from irslab.design.methods.tracking.model import FLOOR, GAIN, Model, fields_of
from irslab.design.objectives import EXPONENTS, combine_locations, objective_for
from irslab.design.rounding import best_ascent
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimate
from irslab.radio.survey.readings import Survey
from irslab.units import to_db

# The covariances take 32 bytes for each pair of controls, several times at each location.
MAX_CONTROLS = 1024
_DB_PER_NEPER = 10 / np.log(10)
_DRAWS, _LOST_DRAWS, _ROTATIONS, _CLIMB_STEPS = 12, 64, 6, 8
# A probe's channel is off by these multiples of a drawn error.
_EXAGGERATIONS = (1.0, 2.0, -2.0, 4.0)
# While a channel is lost, a probe lights this many of the drawn ones at once.
_BEAMS_AT_ONCE = np.repeat([1, 2, 3, 5, 8, 16, 32], 4)
# A probe must repay its cost within this many readings, or wait for this share of the loss.
_HORIZON, _SAVED_SHARE = 200, 0.45
_LEAST_SAVED_DB, _PROBE_FEE_DB, _DEEPEST_DB = 0.02, 0.5, 3.0
_LEAST_RISE_DB = 0.02
_SEARCH_FEE_DB = 3.0
_SAG_READINGS, _SAG_JITTERS, _SUNK_DB = 40, 0.5, 2.5
_RECOVERED_DB = 0.7


class Tracker:
    """Follows the channels of a finished search. It is a function of its generator and readings.

    Attributes:
        best: The best known pattern.
        expected_loss_db: How far under the best that is believed to be.
    """

    def __init__(
        self,
        survey: Survey,
        designer: Designer,
        rng: np.random.Generator,
        states: IntArray,
        jitter_db: float,
        *,
        estimates: Sequence[Estimate] | None = None,
    ) -> None:
        """Start from a search's readings and its pattern.

        Args:
            survey: The readings, in the order in which they were taken.
            designer: Gives the objective.
            rng: Draws the probes.
            states: The best pattern so far.
            jitter_db: A first guess at the deviation of a reading's error.
            estimates: A start for the fit, for each location that was read; by default `auto`'s.
        """
        surface = survey.surface
        if surface.wiring.controls > MAX_CONTROLS:
            raise SettingError(
                f"Tracking takes up to {MAX_CONTROLS:,} controls, but this surface has "
                f"{surface.wiring.controls:,}. Join some with irs.group_rows and irs.group_cols."
            )
        self._controls = free_controls(surface.alphabet, surface.wiring, survey.direct_path)
        self._alphabet, self._first = self._controls.alphabet, surface.wiring.first_elements
        reflections = surface.alphabet.reflections
        self._choice_of = np.abs(reflections[:, None] - reflections[self._controls.states]).argmin(
            1
        )
        rows, cols = surface.rows // surface.group_rows, surface.cols // surface.group_cols
        self._model = Model(replace(surface, rows=rows, cols=cols, group_rows=1, group_cols=1))
        self._objective, self._rng, self._locations = designer.objective, rng, len(survey.power)
        self._read = np.flatnonzero((survey.power > 0).any(axis=1))
        estimates = Auto()(survey, rng) if estimates is None else estimates
        if len(estimates) == self._locations:
            estimates = [estimates[location] for location in self._read.tolist()]
        self._unit = float(np.nanmean(survey.power))
        self._links = [
            self._link(survey, survey.power[location] / self._unit, estimate, jitter_db)
            for location, estimate in zip(self._read, estimates, strict=True)
        ]
        self.best, self._time = np.array(states), len(survey.patterns)
        self._saved_db = self._price_db = self._usual_loss_db = 0.0
        self._probe: IntArray | None = None
        self._usual_db, self._watched_at = np.nan, self._time
        self._plan()

    @property
    def is_searching(self) -> bool:
        """Whether a change has been noticed, from which it has not yet recovered."""
        return any(link.is_searching for link in self._links)

    def next_pattern(self) -> IntArray:
        """Return the pattern to load for the next reading."""
        self._saved_db += max(_SAVED_SHARE * self.expected_loss_db, _LEAST_SAVED_DB)
        if self._probe is None and any(link.is_lost for link in self._links):
            self._plan()
        if self._probe is None or self._saved_db < self._price_db:
            return self.best
        probe, self._probe, self._saved_db = self._probe, None, 0.0
        return self._controls.element_states(probe)

    def learn(self, states: IntArray, power: FloatArray) -> None:
        """Take in the power (locations,) under a pattern. It may come late, but in order."""
        values, amplitudes = self._values(self._choices(states)), np.sqrt(power / self._unit)
        moved = [
            link.learn(values, amplitude, self._time)
            for link, amplitude in zip(self._links, amplitudes[self._read], strict=True)
            if 0 < amplitude < np.inf
        ]
        self._time += 1
        if any(moved):
            self._watch_level()
            self._plan()

    def expected_power(self, states: IntArray) -> FloatArray:
        """Return each location's power under a pattern; NaN where the search had no reading."""
        channels, power = (
            np.array([each.channel for each in self._links]),
            np.full(self._locations, np.nan),
        )
        power[self._read] = self._unit * self._power(channels, self._choices(states))
        return power

    def _link(
        self, survey: Survey, power: FloatArray, estimate: Estimate, jitter_db: float
    ) -> Link:
        """Start a location from the strongest field of its estimate."""
        scale, size = survey.transmit_power_w / self._unit, self._model.surface.elements
        matrix = self._alphabet.observable_part(self._controls.reduce(estimate.autocorrelation))
        matrix, least = (
            scale * np.pad(matrix, (0, size + 1 - len(matrix))),
            1e-6 * np.nanmean(power),
        )
        powers, vectors = (each[..., ::-1] for each in np.linalg.eigh(matrix[:size, :size]))
        fields = (matrix[:, :size] @ vectors[:, :2] / np.sqrt(np.maximum(powers[:2], least))).conj()
        # Real values cannot tell a field's two quadratures from two fields.
        taps = fields[:, 0] + 1j * fields[:, 1:].sum(axis=1) * self._alphabet.is_real
        through = max(np.sum(np.abs(taps[:size]) ** 2), 100 * least)
        rest = max(powers.sum() - through, 0)
        floor = scale * estimate.floor + (survey.noise_floor or 0) / self._unit
        floor += matrix[-1, -1].real - abs(taps[-1]) ** 2
        channel = np.zeros(2 * size + 7)
        fields_of(channel)[:] = taps / np.sqrt(through) + 1e-3 / np.sqrt(size)
        channel[FLOOR], channel[GAIN] = np.sqrt(max(floor / through, 0) + 0.05), np.log(through) / 2
        values = self._values(self._choices(survey.patterns))
        read = [
            Reading(values[t], np.sqrt(power[t]), t) for t in np.flatnonzero(power > 0).tolist()
        ]
        jitter = (jitter_db / _DB_PER_NEPER / 2) ** 2
        # With real values the rest is large even where the pattern is right.
        doubt = 0.0 if self._alphabet.is_real else min(rest / through, 1)
        return Link(Belief(self._model, channel, jitter), doubt, read)

    def _watch_level(self) -> None:
        """Tell the beliefs how fast the level sags, and search again if it has sunk far."""
        channels = np.array([link.channel for link in self._links])
        level_db = float(self._score_db(channels, self._choices(self.best)))
        kept = np.exp((self._watched_at - self._time) / _SAG_READINGS)
        sag_db = np.nan_to_num(self._usual_db - level_db) * kept
        self._usual_db, self._watched_at = level_db + sag_db, self._time
        if any(link.is_lost for link in self._links):
            self._usual_db, sag_db = np.nan, 0.0
        for link in self._links:
            jitter_db = 2 * _DB_PER_NEPER * np.sqrt(link.belief.noise[0])
            beyond_db = max(sag_db - _SAG_JITTERS * jitter_db, 0)
            link.belief.sag = beyond_db / _DB_PER_NEPER / _SAG_READINGS
            if beyond_db > _SUNK_DB and not link.is_searching:
                link.search_again(link.belief.readings[-1:])
                self._usual_db = np.nan

    def _plan(self) -> None:
        """Choose the best pattern and the next probe for the present beliefs."""
        lost = [index for index, link in enumerate(self._links) if link.is_lost]
        channels = np.array([link.channel for link in self._links])
        count = _LOST_DRAWS if lost else _DRAWS
        drawn = np.stack([link.draw(count, self._rng) for link in self._links], axis=1)
        best = self._improved(channels, self._choices(self.best))
        self.best, some = self._controls.element_states(best), drawn[:_DRAWS]
        losses = self._score_db(some, self._climb(some, best, _ROTATIONS)) - self._score_db(
            some, best
        )
        self.expected_loss_db = float(np.maximum(losses, 0).mean())
        if lost:
            self._probe, self._price_db = self._searching_probe(lost[0], drawn[:, lost[0]]), 0.0
            return
        self._probe, self._price_db = self._cheap_probe(channels, drawn, best)
        if not self.is_searching:
            self._usual_loss_db = self.expected_loss_db
        elif self.expected_loss_db < max(_RECOVERED_DB, 1.2 * min(self._usual_loss_db, 2)):
            for link in self._links:
                if link.is_searching:
                    link.recover()

    def _searching_probe(self, index: int, drawn: FloatArray) -> IntArray:
        """Return the sum of a few of a lost location's possible beams that would tell the most."""
        taps, shape = self._model.taps(drawn), (len(_BEAMS_AT_ONCE), len(drawn))
        is_lit = self._rng.random(shape).argsort(axis=1) < _BEAMS_AT_ONCE[:, None]
        mixes = is_lit * np.exp(2j * np.pi * self._rng.random(shape))
        probes = self._alphabet.nearest_states(mixes @ _phasors(taps[:, :-1].conj()))
        values = self._values(probes)
        levels_db = to_db(np.abs(values @ taps.T) ** 2 + self._model.floors(drawn)).mean(axis=1)
        costs_db = to_db(np.abs(taps).sum(axis=1) ** 2).mean() - levels_db
        lessons = self._links[index].lessons(drawn, values)
        return probes[np.argmax(lessons / (np.maximum(costs_db, 0) + _SEARCH_FEE_DB))]

    def _cheap_probe(
        self, channels: FloatArray, drawn: FloatArray, best: IntArray
    ) -> tuple[IntArray | None, float]:
        """Return the probe that teaches the most for its cost, and what must be saved for it."""
        others = np.concatenate([channels + each * (drawn - channels) for each in _EXAGGERATIONS])
        probes = self._climb(others, best, 1)
        costs_db = self._score_db(channels, best) - self._score_db(channels[None], probes)
        values, weights = self._values(probes), self._weights(self._power(channels, best))
        lessons = np.array([link.lessons(drawn, values) for link in self._links])
        compared = np.vstack([self._values(best), values])
        lifetimes = np.array([link.belief.lifetimes(compared) for link in self._links])
        gains_db = (
            _DB_PER_NEPER * weights @ (lessons * _HORIZON * lifetimes / (_HORIZON + lifetimes))
        )
        prices_db = np.maximum(costs_db, 0) + _PROBE_FEE_DB
        is_allowed = (costs_db < _DEEPEST_DB + 2 * self.expected_loss_db) & (probes != best).any(1)
        pick = np.argmax(is_allowed * gains_db / prices_db)
        if not is_allowed[pick]:
            return None, 0.0
        return probes[pick], prices_db[pick] * (gains_db[pick] < prices_db[pick])

    def _improved(self, channels: FloatArray, held: IntArray) -> IntArray:
        """Return the best choices for channels (locations, unknowns), unless those held will do."""
        found = self._climb(channels[None], held, 4 * _ROTATIONS)[0]
        if len(channels) > 1:
            taps = self._model.taps(channels)
            matrices: Any = taps.conj()[:, :, None] * taps[:, None]
            matrices[:, -1, -1] += self._model.floors(channels)
            if self._objective == "mean":
                matrices = matrices.mean(axis=0, keepdims=True)
            matrices = self._alphabet.observable_part(matrices) / np.linalg.norm(matrices)
            starts, objective = (
                np.pad([found, held], ((0, 0), (0, 1))),
                objective_for(self._objective, matrices),
            )
            found = best_ascent(matrices, starts, self._alphabet, objective, len(held))[0][:-1]
        rise_db = self._score_db(channels, found) - self._score_db(channels, held)
        return found if rise_db > _LEAST_RISE_DB else held

    def _climb(self, channels: FloatArray, start: IntArray, rotations: int) -> IntArray:
        """Return good choices for each of channels (count, locations, unknowns)."""
        taps, floors = self._model.taps(channels), self._model.floors(channels)
        values = np.tile(self._values(start), (len(taps), 1))
        for step in range(1 if len(self._links) == 1 else _CLIMB_STEPS):
            fields = np.einsum("cln,cn->cl", taps, values)
            power = np.abs(fields) ** 2 + floors + 1e-30
            pulls = np.einsum("cl,cln->cn", self._weights(power.T).T * fields / power, taps.conj())
            values = _phasors(_phasors(pulls) + step / 2 * values)
        turns = np.arange(rotations) / rotations - 0.5 * (rotations > 1)
        turns = np.exp(2j * np.pi * turns / self._alphabet.count)
        aimed = values[:, :-1] * (values[:, -1:].conj() if self._controls.has_constant else 1)
        options = self._alphabet.nearest_states(aimed[:, None] * turns[:, None])
        power = np.abs(self._values(options) @ taps.mT) ** 2 + floors[:, None]
        return options[np.arange(len(taps)), combine_locations(power.T, self._objective).argmax(0)]

    def _weights(self, power: FloatArray) -> FloatArray:
        """Return the share that each location's level has in the objective's, along axis 0."""
        shares = (power / power.max(axis=0) + 1e-12) ** EXPONENTS[self._objective]
        return shares / shares.sum(axis=0)

    def _score_db(self, channels: FloatArray, choices: IntArray) -> FloatArray:
        return to_db(combine_locations(self._power(channels, choices).T, self._objective))

    def _power(self, channels: FloatArray, choices: IntArray) -> FloatArray:
        fields = (self._model.taps(channels) * self._values(choices)[..., None, :]).sum(axis=-1)
        return np.abs(fields) ** 2 + self._model.floors(channels) + 1e-30

    def _choices(self, states: IntArray) -> IntArray:
        return self._choice_of[np.asarray(states)[..., self._first]]

    def _values(self, choices: IntArray) -> ComplexArray:
        values = np.ones((*choices.shape[:-1], choices.shape[-1] + 1), complex)
        values[..., :-1] = self._alphabet.reflections[choices]
        return values


def _phasors(values: Any) -> Any:
    return values / (np.abs(values) + 1e-300)
