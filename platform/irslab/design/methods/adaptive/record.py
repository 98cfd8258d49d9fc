"""How well `adaptive`'s chains predicted each reading before they were fitted to it."""

import numpy as np
import scipy

from irslab.arrays import FloatArray
from irslab.design.methods.adaptive.chains import Chains, Prior

# A chain's score is the log-likelihood of its predictions, tempered, with the old ones fading.
_TEMPERING, _MEMORY = 0.9, 0.9
# A chain whose score is this far behind is replaced by a copy, which starts a little behind.
_LOST, _COPY_HANDICAP = 3.0, 0.6
# Trust is judged on about this share of the readings, the latest. It is full if they rose by the
# second share of what the model predicted.
_RECENT_SHARE, _FULL_TRUST = 0.125, 0.8
# Among dimmed patterns, one or two readings decide that share, so it scatters more.
_FULL_TRUST_IF_DIMMED = 0.6


class TrackRecord:
    """The chains' scores against each other, and their joint score against the readings."""

    def __init__(self, chains: Chains, is_dimmed: bool) -> None:
        self._chains, self._full = chains, _FULL_TRUST_IF_DIMMED if is_dimmed else _FULL_TRUST
        self._scores = np.zeros(len(chains.kinds))
        # Fading sums of the predicted rises over the opening's mean: times the measured rises, and
        # times themselves.
        self._confirmed, self._claimed = 0.0, 0.0

    @property
    def weights(self) -> FloatArray:
        """Each chain's share of the belief."""
        return scipy.special.softmax(self._scores)

    @property
    def trust(self) -> float:
        """How far the recent readings bore out the rises that were predicted, from 0 to 1."""
        share = self._confirmed / self._claimed if self._claimed else 1
        return float(np.clip(share / self._full, 0, 1))

    def add(self, known: int) -> None:
        """Score the chains on their readings beyond the first `known`."""
        chains, model, readings = self._chains, self._chains.model, self._chains.readings
        predicted = model.predict(chains.guess, readings.reflections[known:]).amplitudes
        measured, present = readings.amplitudes[:, known:], readings.present[:, known:]
        level = model.level[:, None]

        claim = (np.tensordot(self.weights, predicted**2, 1) - level) * present
        # A rise within the noise would be borne out by the error in the opening's mean alone.
        noise = 2 * level * (self.weights @ chains.noise)[:, None]
        kept = 1 - claim.shape[1] / max(_RECENT_SHARE * known, 3)
        self._confirmed = kept * self._confirmed + np.vdot(claim, measured**2 - level)
        self._claimed = kept * self._claimed + np.sum(claim**2 + noise * present)

        squares = (present * (predicted - measured) / model.swing[:, None]) ** 2
        # Heavy tails, and a margin, keep one wild or lucky prediction from deciding.
        surprises = np.log(squares + 0.1 * squares.mean(axis=0) + 0.05) / 2
        # The locations' errors are far from independent.
        for surprise in surprises.sum(axis=1).T / np.sqrt(len(level)):
            self._scores = _MEMORY * self._scores - _TEMPERING * surprise

    def replace_lost_chain(self, is_early: bool = False) -> None:
        """Replace the chain that is farthest behind one that it may copy, if it is lost.

        A copy never narrows a chain's kind. The kinds that ignore the layout predict badly until
        they have had many readings, so they are replaced only by their own. While it `is_early`,
        luck must not decide whether what was learned before holds, so no copy changes that.
        """
        kinds, scores = self._chains.kinds, self._scores
        may_copy = (kinds[:, None] < Prior.ARBITRARY) | (kinds[:, None] == kinds)
        if is_early:
            may_copy &= self._chains.is_learned[:, None] == self._chains.is_learned
        leads = np.where(may_copy, scores - scores[:, None], 0)
        target, source = divmod(int(leads.argmax()), len(kinds))
        if leads[target, source] > _LOST:
            self._chains.copy(source, target)
            kinds[target] = max(kinds[source], kinds[target])
            scores[target] = scores[source] - _COPY_HANDICAP
