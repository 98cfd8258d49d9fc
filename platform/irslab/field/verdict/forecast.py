"""What a design will do on the real surface, over all channels that the readings allow."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.methods.scores import best_measured
from irslab.design.objectives import combine_locations
from irslab.field.model.coupling import Coupling
from irslab.field.model.log_model import LogModel
from irslab.field.verdict.posterior import DRAWS, draw_channels
from irslab.units import to_db

# A design counts as near the best, or near a rival, within this.
NEAR_DB = 1.0
# The draws come from a linearised model, and on benches their 90% range is this much too narrow.
_WIDENING = 1.1
# A channel can change in more ways than the draws do, and a poor model cannot show what upset its
# log. Each widens the range by up to this much more.
_WIDENING_IF_STALE, _WIDENING_IF_POOR = 0.35, 0.25


@dataclass(frozen=True)
class Forecast:
    """A design's gains under its objective. Single figures are medians over the channels.

    Attributes:
        gain_db: Over the mean reading.
        gain_low_db: The lower end of its 90% interval.
        gain_high_db: The upper end.
        location_gain_db: Each location's power over its mean reading.
        over_best_db: Over the best pattern that was measured.
        behind_auto_db: How much better `auto`'s design is.
        shortfall_db: How much better the best pattern of all is.
        shortfall_high_db: What that is at most, on three quarters of the channels. They err on the
            wide side, so far more real designs are within it.
    """

    gain_db: float
    gain_low_db: float
    gain_high_db: float
    location_gain_db: FloatArray
    over_best_db: float
    behind_auto_db: float
    shortfall_db: float
    shortfall_high_db: float

    @property
    def is_near_the_best(self) -> bool:
        """Whether the shortfall is small enough for trust."""
        return self.shortfall_high_db <= NEAR_DB


def forecast(
    model: LogModel,
    controls: Controls,
    coupling: Coupling | None,
    compared: tuple[IntArray, IntArray],
    objective: str,
    rng: np.random.Generator,
) -> Forecast:
    """Try a design, `auto`'s design and the best measured pattern on each plausible channel.

    `compared` has the states of the first two.
    """
    survey, (channels, means) = model.survey, draw_channels(model, controls, rng)
    patterns = [*compared, best_measured(survey, objective)]
    powers = np.array([channels.power(each) for each in patterns])
    # If the model fits only by chance, its design is a pattern like any other in the log.
    any_pattern = survey.power[:, rng.integers(len(survey.patterns), size=DRAWS)]
    any_pattern = np.nan_to_num(any_pattern / np.nanmean(survey.power, axis=1)[:, None], nan=1)
    shortfall = channels.search(patterns, objective, rng)[0]
    shortfall = shortfall / combine_locations(powers[0], objective)
    if coupling:
        which = rng.integers(len(coupling.coupled.fields), size=DRAWS)
        is_coupled = rng.permutation(DRAWS) < DRAWS * coupling.chance
        factors = np.array([coupling.factor_on_power(each) for each in patterns])
        powers *= np.where(is_coupled, factors[..., which], 1)
        extra = coupling.factor_on_shortfall(patterns[0], objective, rng)
        shortfall = np.maximum(shortfall * np.where(is_coupled, extra[which], 1), 1)

    score, autos, measured = (combine_locations(each, objective) for each in powers)
    by_chance = np.arange(DRAWS) < round(DRAWS * model.chance_of_no_effect)
    power = np.where(by_chance, any_pattern * means, powers[0])
    gains_db = to_db(combine_locations(power, objective) / combine_locations(means, objective))
    low_db, gain_db, high_db = np.quantile(gains_db, [0.05, 0.5, 0.95]).tolist()
    widening = _WIDENING + _WIDENING_IF_STALE * float(model.change.chances_of_stale_model.max())
    widening += _WIDENING_IF_POOR * min(model.validation.unexplained, 1)
    return Forecast(
        gain_db=gain_db,
        gain_low_db=gain_db + widening * (low_db - gain_db),
        gain_high_db=gain_db + widening * (high_db - gain_db),
        location_gain_db=to_db(np.median(power / means, axis=1)),
        over_best_db=float(np.median(to_db(score / measured) * ~by_chance)),
        behind_auto_db=float(np.median(to_db(autos / score))),
        shortfall_db=float(np.median(to_db(shortfall))),
        shortfall_high_db=float(np.quantile(to_db(shortfall), 0.75)),
    )
