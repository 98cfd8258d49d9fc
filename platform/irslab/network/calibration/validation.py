"""A calibration, and how it fares on squares that it has not seen. Single spots would leak."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import BoolArray, FloatArray
from irslab.network.calibration.fit import Fit
from irslab.network.calibration.spots import Spots, square_of
from irslab.network.sectors import Transmitter
from irslab.seeds import generator

SQUARE_M, FOLDS = 50.0, 5
# The half-width of a 90% interval, in standard deviations.
Z90 = float(scipy.special.ndtri(0.95))
_DRAWS, _FOLD_DRAWS = 100, 24
# The priors' own deviations have the weight of so many held-out squares.
_PRIOR_SQUARES = 8
# A long drive test is tested well enough on the first folds that hold so many spots.
_ENOUGH_SPOTS = 15_000


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What a drive test says of a network. Give it to `deploy` as `calibration`.

    Attributes:
        fit: The corrections.
        spots: The measured levels.
        held_out: For each spot, what was predicted without its square of 50 m: `held_out_dbm` and
            its `sd_db`, `map_dbm` from the map and the sectors' powers alone, and `textbook_dbm`
            from TR 38.901 with the same calibration. They are NaN if there are too few squares,
            and for some of a very long drive test's.
    """

    how_to_get: ClassVar[str] = "It is the attribute `calibration` of what irslab.predict returns."

    fit: Fit
    spots: Spots
    held_out: pd.DataFrame

    @classmethod
    def of(cls, sectors: Sequence[Transmitter], spots: Spots) -> Self:
        """Fit all the spots, and again without each fifth of their squares."""
        table, square = spots.table, square_of(spots.table, SQUARE_M)
        fit, squares = Fit.of(sectors, spots, _DRAWS), square.max() + 1
        names = ["held_out_dbm", "sd_db", "map_dbm", "textbook_dbm"]
        held_out = pd.DataFrame(np.nan, table.index, names)
        if squares < FOLDS:
            return cls(fit, spots, held_out)

        order = generator(0, "folds").permutation(squares)[square]
        textbook = replace(spots, links={k: x.of_the_textbook() for k, x in spots.links.items()})
        listed_dbm = spots.listed_dbm(sectors)
        for is_held in order % FOLDS == np.arange(FOLDS)[:, None]:
            ours_dbm, sd_db = _predicted(sectors, spots, is_held, _FOLD_DRAWS)
            theirs_dbm, _ = _predicted(sectors, textbook, is_held, 0)
            map_dbm = _by_power_alone(table, listed_dbm, is_held)
            held_out[is_held] = np.column_stack([ours_dbm, sd_db, map_dbm, theirs_dbm])
            if held_out.sd_db.count() >= _ENOUGH_SPOTS:
                break

        errors = ((table.rsrp_dbm - held_out.held_out_dbm) / held_out.sd_db)[~table.is_bound]
        errors = errors.dropna()

        def doubt(among: pd.Series) -> float:
            """Return the factor on the deviations with which their interval holds these errors."""
            seen = len(np.unique(square[among.index]))
            widest = max(np.quantile(among.abs(), 0.9) / Z90, 0.1) if seen else 1.0
            return float(widest ** (seen / (seen + _PRIOR_SQUARES)))

        # Each square's interval is set by others, so that it too is tested on unseen readings.
        part = order * FOLDS // squares
        others = [doubt(errors[part[errors.index] != each]) for each in range(FOLDS)]
        held_out["sd_db"] *= np.take(others, part)
        return cls(replace(fit, doubt=doubt(errors)), spots, held_out)


def _predicted(
    sectors: Sequence[Transmitter], spots: Spots, is_held: BoolArray, draws: int
) -> tuple[FloatArray, FloatArray]:
    """Return the RSRP and its deviation at the held-out spots, from a fit to the others."""
    fit, levels_dbm, sds_db = Fit.of(sectors, spots.where(~is_held), draws), [], []
    for sector, links in spots.where(is_held).links.items():
        gain_db, sd_db = fit.gain_db(sector, links)
        levels_dbm.append(sectors[sector].reference_dbm + gain_db)
        sds_db.append(sd_db)
    return np.concatenate(levels_dbm), np.concatenate(sds_db)


def _by_power_alone(table: pd.DataFrame, listed_dbm: FloatArray, is_held: BoolArray) -> FloatArray:
    """Return the model's RSRP at the held-out spots, less each sector's mean error elsewhere."""
    errors_db, sector = (table.rsrp_dbm - listed_dbm)[~is_held], table.sector
    powers_db = sector.map(errors_db.groupby(sector).mean()).fillna(errors_db.mean())
    return (listed_dbm + powers_db.to_numpy())[is_held]
