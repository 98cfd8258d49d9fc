"""What the repeats of patterns show to have happened on a bench, and when.

At one location, a level in dB is its pattern's own level plus a random walk plus noise. Three kinds
of event may add to that: a spike moves one reading, a step of gain moves all later ones alike, and
a change of the channel moves each pattern by an amount of its own. Each is a few more columns in a
linear Gaussian model, so its Bayes factor has a closed form. No model of the surface is needed.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from irslab.arrays import FloatArray
from irslab.field.live.log_file import Row, pattern_numbers
from irslab.field.readings.repeats import rounding_variance
from irslab.units import from_db

EventKind: TypeAlias = Literal["spike", "step", "change"]

# The deviations in dB that are tried for the noise, and for the size of each kind of event.
_NOISES_DB = np.geomspace(0.12, 4, 14)
_SIZES_DB: dict[EventKind, list[float]] = {
    "spike": [3.0, 15],
    "step": [2.0, 6],
    "change": [0.8, 2, 6],
}
# The variances that are tried for the walk from one reading to the next, relative to the noise's.
_WALKS = (0, 0.03, 0.3, 3)
# The log odds from which an event is suspected, and from which it is sure. A spike downwards needs
# more, since interference adds power.
_SUSPECT, _SURE, _DOWNWARDS = 1.0, 3.0, 3.0
_MOST_EVENTS, _MOST_ROWS, _EARLIER_ROWS = 6, 90, 3
_FREE = 1e6


@dataclass(frozen=True)
class Event:
    """Something that happened at a location, very likely between two of its readings.

    Attributes:
        kind: What it was.
        before: The last repeat before it.
        after: The first repeat after it. For a spike, both are the reading itself.
        size_db: How far it moved the level; for a change, the pattern that it moved most.
        is_sure: Whether the evidence is more than a suspicion.
    """

    kind: EventKind
    before: Row
    after: Row
    size_db: float
    is_sure: bool


def find_events(rows: Sequence[Row], usual_db: float) -> list[Event]:
    """Return the events in one location's readings, the clearest first.

    The list ends at a change, and at an event that is not sure.

    Args:
        rows: The readings, in the order of time.
        usual_db: The level of a random pattern. Weaker readings are taken to be noisier.
    """
    least_noise_db = np.sqrt(rounding_variance(np.array([row.level_db for row in rows])))
    rows = _repeats(rows)
    pattern = pattern_numbers(rows)
    if len(rows) - len(set(pattern)) < 3:
        return []
    levels_db, turns = np.array([(row.level_db, row.turn) for row in rows]).T
    own = np.eye(pattern.max() + 1)[pattern]
    means_db = levels_db @ own / own.sum(axis=0)
    levels_db = levels_db - means_db[pattern]
    noise = np.diag(np.clip(from_db(usual_db - means_db[pattern]), 1, 100))
    walk = np.minimum.outer(turns, turns) - turns[0]
    noises_db = _NOISES_DB[min(least_noise_db, 0.5) <= _NOISES_DB]

    later = np.triu(np.ones((len(rows), len(rows))))[1:, :, None]
    columns: dict[EventKind, FloatArray] = {
        "spike": np.eye(len(rows))[:, :, None],
        "step": later,
        "change": np.concatenate([later * own, later], axis=2),
    }
    free, events = own, list[Event]()
    while len(events) < _MOST_EVENTS and free.shape[1] < len(rows) - 1:
        covariances = np.array([noise + each * walk + _FREE * free @ free.T for each in _WALKS])
        fit = _Fit(covariances, levels_db, len(rows) - free.shape[1], noises_db)
        found = {kind: fit.adding(columns[kind], _SIZES_DB[kind]) for kind in columns}
        found["spike"][0][found["spike"][1] < 0] -= _DOWNWARDS
        odds = {kind: scipy.special.logsumexp(found[kind][0], b=1 / len(rows)) for kind in columns}
        # A change can pass for anything, so it must beat the other kinds clearly too.
        kind: EventKind = "spike" if odds["spike"] >= odds["step"] else "step"
        odds["change"] -= max(odds[kind], 0)
        if odds["change"] > (_SURE if odds[kind] > _SURE else _SUSPECT):
            kind = "change"
        if odds[kind] < _SUSPECT:
            break
        is_sure = bool(odds[kind] > _SURE)
        log_factors, sizes_db = found[kind]
        best = int(log_factors.argmax())
        shares = np.cumsum(scipy.special.softmax(log_factors))
        first, last = np.searchsorted(shares, [0.02, 0.98]) + np.array([0, 1])
        first, last = (best, best) if kind == "spike" else (first, last)
        events.append(Event(kind, rows[first], rows[last], float(sizes_db[best]), is_sure))
        if kind == "change" or not is_sure:
            break
        free = np.hstack([free, columns[kind][best]])
    return events


def _repeats(rows: Sequence[Row]) -> list[Row]:
    """Return the latest readings of patterns that recur, with a few earlier ones of each."""
    counts = Counter(row.key for row in rows)
    repeats = [row for row in rows if counts[row.key] > 1]
    chosen = repeats[-_MOST_ROWS:]
    wanted = dict.fromkeys((row.key for row in chosen), _EARLIER_ROWS)
    for row in reversed(repeats[:-_MOST_ROWS]):
        if wanted.get(row.key):
            wanted[row.key] -= 1
            chosen.insert(0, row)
    return chosen


class _Fit:
    """The levels without a further event, for each walk and each noise."""

    def __init__(
        self, covariances: FloatArray, levels_db: FloatArray, freedom: int, noises_db: FloatArray
    ) -> None:
        self._precisions, self._noises = np.linalg.inv(covariances), noises_db**2
        self._pulls = self._precisions @ levels_db
        costs = np.outer(self._pulls @ levels_db, 1 / self._noises) + freedom * np.log(self._noises)
        costs += np.linalg.slogdet(covariances)[1][:, None]
        self._log_shares = scipy.special.log_softmax(-costs / 2)

    def adding(
        self, columns: FloatArray, sizes_db: Sequence[float]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the log Bayes factor and the size of each event, given (events, readings, k)."""
        values, vectors = np.linalg.eigh(columns.mT @ self._precisions[:, None] @ columns)
        pulls = (self._pulls[:, None, None] @ columns @ vectors)[:, :, 0]
        # The axes are: walks, events, noises, sizes, eigenvectors.
        priors = (np.square(sizes_db) / self._noises[:, None])[..., None]
        spreads = 1 + priors * np.maximum(values, 0)[:, :, None, None]
        effects = priors * pulls[:, :, None, None] / spreads
        gains = effects * pulls[:, :, None, None] / self._noises[:, None, None]
        logs = np.sum(gains - np.log(spreads), axis=-1) / 2 + self._log_shares[:, None, :, None]
        log_factors = scipy.special.logsumexp(logs, axis=(0, 2, 3))
        weights = np.exp(logs - log_factors[:, None, None])
        moves = (
            columns
            @ np.einsum("wens,wensk,wejk->ej", weights, effects, vectors, optimize=True)[..., None]
        )
        largest = np.take_along_axis(moves, np.abs(moves).argmax(axis=1, keepdims=True), axis=1)
        return log_factors - np.log(len(sizes_db)), largest.ravel()
