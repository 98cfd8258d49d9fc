"""A meter that clips shows it in a live log: its highest level comes back without any jitter."""

from collections.abc import Sequence

import numpy as np

from irslab.field.clipping import pile
from irslab.field.live.log_file import Row
from irslab.logs.averaging import repeat_spread_db

# The highest level is a ceiling if it is this many times as frequent as any other.
_PILE = 2
# A meter that rounds more coarsely than it jitters repeats levels anyway, and needs a higher pile.
_COARSE_PILE = 10


def ceiling_db(rows: Sequence[Row]) -> float:
    """Return the level at which one location's readings stop, or infinity if they show none."""
    levels_db = np.array([row.level_db for row in rows])
    distinct_db, counts = np.unique(levels_db, return_counts=True)
    if len(counts) < 3 or counts[-1] <= _PILE * counts[:-1].max() + 1:
        return np.inf
    under = levels_db < distinct_db[-1]
    patterns = np.unique([row.key.hex() for row in rows], return_inverse=True)[1]
    jitter_db = repeat_spread_db(patterns[under], levels_db[under]) or 0.0
    is_coarse = jitter_db <= np.diff(distinct_db).min()
    is_sound = is_coarse and pile(levels_db, patterns) <= _COARSE_PILE
    return np.inf if is_sound else float(distinct_db[-1])
