"""Which pattern to load next, while the channel may change.

The best known pattern is held, and its readings watch for a change. A probe is loaded if what it
would teach repays its cost, or else once a share of the expected loss has been saved up for it.
"""

from collections.abc import Sequence

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import free_controls
from irslab.design.designer import Designer
from irslab.design.methods.interface import blocks_of
from irslab.design.methods.tracking.link import Link
from irslab.design.methods.tracking.model import DB_PER_SHARE, Model
from irslab.design.methods.tracking.patterns import Patterns
from irslab.design.methods.tracking.start import first_belief
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimate
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey

# At this size a location's covariances take about 300 MB.
MAX_CONTROLS = 1024
_DRAWS, _LOST_DRAWS = 12, 64
# Following a random walk is cheapest if the probes cost half as much as the error that is left.
_SAVED_SHARE, _LEAST_SAVED_DB = 0.45, 0.02
# The level sags against its mean over so many readings, if by more than this share of the jitter.
_SAG_READINGS, _SAG_JITTERS, _SUNK_DB = 40, 0.5, 2.5
# A search is over at this expected loss, or near that from before it, up to a limit.
_RECOVERED_DB, _AS_BEFORE, _WORST_RECOVERED_DB = 0.8, 1.5, 2.4


def check_trackable(surface: Surface) -> None:
    """Refuse a surface that is too large to track."""
    if surface.wiring.controls > MAX_CONTROLS:
        raise SettingError(
            f"Tracking takes up to {MAX_CONTROLS:,} controls, but this surface has "
            f"{surface.wiring.controls:,}. Join some with irs.group_rows and irs.group_cols."
        )


class Tracker:
    """Follows the channels of a finished search. It is a function of its generator and readings.

    Args:
        survey: The search's readings, in the order in which they were taken.
        designer: Gives the objective.
        rng: Draws the probes.
        states: The best pattern so far.
        jitter_db: A first guess at the deviation of a reading's error.
        estimates: A start for the fit, on any scale, for all locations or for those that were
            read. R has a row for each element or for each control. By default it is `auto`'s.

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
        check_trackable(surface := survey.surface)
        self._controls = free_controls(surface.alphabet, surface.wiring, survey.direct_path)
        reflections, self._first = surface.alphabet.reflections, surface.wiring.first_elements
        apart = np.abs(reflections[:, None] - reflections[self._controls.states])
        self._choice_of = apart.argmin(axis=1)
        model = Model(blocks_of(surface))
        self._patterns, self._rng = Patterns(model, self._controls, designer.objective), rng
        self._unit, self._is_read = float(np.nanmean(survey.power)), np.sum(survey.power > 0, 1) > 0
        estimates = Auto()(survey, rng) if estimates is None else estimates
        if len(estimates) == len(survey.power):
            estimates = [estimates[index] for index in np.flatnonzero(self._is_read).tolist()]
        values, self._links = self._patterns.values(self._choices(survey.patterns)), list[Link]()
        for estimate, power in zip(estimates, survey.power[self._is_read], strict=True):
            matrix = self._by_value(estimate.autocorrelation, survey)
            floor = estimate.floor + (survey.noise_floor or 0) / survey.transmit_power_w
            belief = first_belief(model, matrix, floor, values, power / self._unit, jitter_db)
            self._links.append(Link(belief))
        self.best, self._time = np.array(states), len(survey.patterns)
        self._saved_db = self._price_db = self._usual_loss_db = 0.0
        self._usual_db, self._watched_at = np.nan, self._time
        self._plan()

    @property
    def is_searching(self) -> bool:
        """Whether a change has been noticed, from which it has not yet recovered."""
        return any(link.is_searching for link in self._links)

    def next_pattern(self) -> IntArray:
        """Return the pattern to load for the next reading."""
        for link in self._links:
            if link.witness is not None:
                pattern = self._controls.alphabet.nearest_states(link.witness[:-1])
                return self._controls.element_states(pattern)
        self._saved_db += max(_SAVED_SHARE * self.expected_loss_db, _LEAST_SAVED_DB)
        if self._price_db == np.inf and any(link.is_lost for link in self._links):
            self._plan()
        if self._saved_db < self._price_db:
            return self.best
        self._saved_db, self._price_db = 0.0, np.inf
        return self._controls.element_states(self._probe)

    def learn(self, states: IntArray, power: FloatArray) -> None:
        """Take in the power (locations,) under a pattern. It may come late, but in order."""
        values = self._patterns.values(self._choices(states))
        moved = [
            link.learn(values, np.sqrt(share), self._time)
            for link, share in zip(self._links, power[self._is_read] / self._unit, strict=True)
            if 0 < share < np.inf
        ]
        self._time += 1
        if any(moved):
            self._watch_level()
            self._plan()

    def expected_power(self, states: IntArray) -> FloatArray:
        """Return each location's power under a pattern; NaN where the search had no reading."""
        power = np.full(len(self._is_read), np.nan)
        power[self._is_read] = self._patterns.power(self._channels, self._choices(states))
        return self._unit * power

    @property
    def _channels(self) -> FloatArray:
        return np.array([link.channel for link in self._links])

    def _choices(self, states: IntArray) -> IntArray:
        return self._choice_of[np.asarray(states)[..., self._first]]

    def _by_value(self, matrix: ComplexArray, survey: Survey) -> ComplexArray:
        """Return R for the controls' values and their constant 1."""
        count, elements = len(self._first), survey.surface.elements
        if len(matrix) - survey.direct_path != elements:
            rows = np.append(self._first, np.full(int(survey.direct_path), elements))
            matrix, given = np.zeros((elements + survey.direct_path,) * 2, complex), matrix
            matrix[np.ix_(rows, rows)] = given
        matrix = self._controls.reduce(matrix).astype(complex)
        return self._controls.alphabet.observable_part(np.pad(matrix, (0, count + 1 - len(matrix))))

    def _watch_level(self) -> None:
        """Tell the beliefs how fast the level sags, and search again if it has sunk far."""
        level_db = float(self._patterns.level_db(self._channels, self._choices(self.best)))
        kept = np.exp((self._watched_at - self._time) / _SAG_READINGS)
        sag_db = np.nan_to_num(self._usual_db - level_db) * kept
        for link in self._links:
            beyond_db = max(sag_db - _SAG_JITTERS * link.belief.jitter_db, 0)
            link.belief.sag = beyond_db / DB_PER_SHARE / _SAG_READINGS
            if beyond_db > _SUNK_DB and not link.is_searching:
                link.search_again(link.belief.readings[-1:])
        is_lost = any(link.is_lost for link in self._links)
        self._usual_db, self._watched_at = np.nan if is_lost else level_db + sag_db, self._time

    def _plan(self) -> None:
        """Choose the best pattern and the next probe for the present beliefs."""
        patterns, links = self._patterns, self._links
        lost = [(k, link.shifts) for k, link in enumerate(links) if link.shifts and link.is_lost]
        count = _LOST_DRAWS if lost else _DRAWS
        drawn = np.stack([link.draw(count, self._rng) for link in links], axis=1)
        best = patterns.best(self._channels, self._choices(self.best))
        self.best = self._controls.element_states(best)
        least_db = _WORST_RECOVERED_DB * any(link.is_unsure for link in links)
        self.expected_loss_db = loss_db = max(patterns.loss_db(drawn[:_DRAWS], best), least_db)
        if lost:
            location, shifts = lost[0]
            self._probe = patterns.searching_probe(shifts, drawn[:, location], self._rng)
            self._price_db = 0.0
            return
        beliefs = [link.belief for link in links]
        self._probe, self._price_db = patterns.cheap_probe(beliefs, drawn, best, loss_db)
        enough_db = np.clip(_AS_BEFORE * self._usual_loss_db, _RECOVERED_DB, _WORST_RECOVERED_DB)
        if not self.is_searching:
            self._usual_loss_db = loss_db
        elif loss_db < enough_db:
            for link in links:
                link.recover()
