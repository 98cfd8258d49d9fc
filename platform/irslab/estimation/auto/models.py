"""The models that `auto` blends, from full trust in the layout to none."""

from collections.abc import Collection, Iterator
from enum import Enum

import numpy as np

from irslab.arrays import FloatArray
from irslab.estimation.angular import Angular
from irslab.estimation.auto.calibration import Calibration, calibrate, initial_offsets
from irslab.estimation.auto.cross_term import fit_cross_term
from irslab.estimation.estimate import Estimate
from irslab.estimation.walra import Walra
from irslab.survey.readings import Survey


class Model(Enum):
    """The models. Each value is the description that the user sees in the note."""

    NOMINAL = "beams on the nominal layout"
    FITTED_OFFSETS = "beams with fitted phase errors"
    OFFSETS_FROM_WALRA = "beams with phase offsets found from W-ALRA"
    CROSS_TERM = "the direct path's cross term"
    WALRA = "W-ALRA"


class ModelFitter:
    """Fits the models to the folds of one survey, and finally to all of it."""

    def __init__(self, oversampling: int, walra: Walra) -> None:
        self._oversampling = oversampling
        self._walra = walra
        self._best: dict[Model, Calibration] = {}

    def fit(
        self, survey: Survey, models: Collection[Model], final: bool = False
    ) -> Iterator[tuple[Model, list[Estimate]]]:
        """Yield the models' estimates one at a time, since each holds K·n² numbers.

        Only the `final` fit, on the whole survey, may start from an earlier one. A fold's fit may
        not, because the earlier folds were trained on the readings that it holds out.
        """
        if Model.NOMINAL in models:
            yield Model.NOMINAL, Angular(self._oversampling)(survey)
        if Model.FITTED_OFFSETS in models:
            start: FloatArray = np.zeros(survey.surface.elements)
            yield Model.FITTED_OFFSETS, self._calibrated(Model.FITTED_OFFSETS, survey, start, final)
        if Model.CROSS_TERM in models:
            yield Model.CROSS_TERM, fit_cross_term(survey)
        if Model.WALRA in models or Model.OFFSETS_FROM_WALRA in models:
            estimates = self._walra(survey)
            if Model.WALRA in models:
                yield Model.WALRA, estimates
            if Model.OFFSETS_FROM_WALRA in models:
                start = initial_offsets(estimates, survey.surface, self._oversampling)
                del estimates
                yield (
                    Model.OFFSETS_FROM_WALRA,
                    self._calibrated(Model.OFFSETS_FROM_WALRA, survey, start, final),
                )

    def _calibrated(
        self, model: Model, survey: Survey, start: FloatArray, final: bool
    ) -> list[Estimate]:
        fit = calibrate(survey, start, self._oversampling)
        earlier = self._best.get(model, fit)
        if final and earlier is not fit:
            # The fit has local minima, so the whole survey may miss the one that earned the
            # model its share.
            earlier = calibrate(survey, earlier.offsets, self._oversampling)
        self._best[model] = min(fit, earlier, key=lambda calibration: calibration.misfit)
        return (self._best[model] if final else fit).estimates(survey)
