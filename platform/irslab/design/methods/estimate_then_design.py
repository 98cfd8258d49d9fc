"""The paper's approach: estimate R at each location, then design the phases for the estimates."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from irslab.arguments import brief, checked
from irslab.design.designer import Design, Designer
from irslab.design.floors import design_with_floors, hidden_floor
from irslab.design.interference import design_against, estimated_interference
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimate, Estimator
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource, as_generator


@dataclass(frozen=True)
class EstimateThenDesign:
    """A method made of any estimator, followed by the phase design."""

    estimator: Estimator
    designer: Designer = field(default_factory=Designer)

    def __post_init__(self) -> None:
        parts = self.estimator, self.designer
        if isinstance(self.estimator, Designer) or any(
            isinstance(part, type) or not callable(part) for part in parts
        ):
            raise SettingError(
                f"EstimateThenDesign was given {brief(self.estimator)} and {brief(self.designer)}. "
                "Give the estimator first, such as irslab.Auto(), and then the designer."
            )

    @checked
    def __call__(self, survey: Survey, rng: RandomSource) -> Design:
        """Return the design for a survey. `rng` is a generator or a seed."""
        rng = as_generator(rng)
        return self.design(survey, self.estimator(survey, rng), rng)

    @checked
    def design(
        self,
        survey: Survey,
        estimates: Sequence[Estimate],
        rng: RandomSource,
        wiring: Wiring | None = None,
    ) -> Design:
        """Return the design for estimates that are already at hand.

        `wiring` narrows the patterns to choose from; by default it is the surface's own.
        """
        size = survey.surface.elements + survey.direct_path
        listed = estimates if isinstance(estimates, Collection) else ()
        if {np.shape(getattr(each, "autocorrelation", 0)) for each in listed} != {(size, size)}:
            raise SettingError(
                f"estimates is {brief(estimates)}. Give an Estimate for each location; this survey "
                f"needs {size} rows, one for each element and one for a direct path if it has one."
            )
        rng = as_generator(rng)
        return design_for_estimates(self.designer, survey, estimates, rng, wiring, self.estimator)


def design_for_estimates(
    designer: Designer,
    survey: Survey,
    estimates: Sequence[Estimate],
    rng: np.random.Generator,
    wiring: Wiring | None = None,
    estimator: Estimator | None = None,
) -> Design:
    """Return the design for an estimate at each of a survey's locations, floors included.

    For the rate, `estimator`, or else `auto`, estimates any other sectors from their readings.
    """
    matrices = [each.autocorrelation for each in estimates]
    # A fitted floor cannot be told from constant signal power, such as the direct path's.
    floors = np.array([each.floor for each in estimates], dtype=float)
    surface, direct_path, hidden = survey.surface, survey.direct_path, np.zeros(len(floors))
    is_rate = getattr(designer, "objective", None) == "rate"
    if survey.noise_floor is None:
        hidden = np.array([hidden_floor(matrix, surface, direct_path) for matrix in matrices])
    elif is_rate:
        floors += survey.noise_floor / survey.transmit_power_w
    problem = surface, rng, direct_path, wiring
    if is_rate and survey.interference is not None:
        others, added = estimated_interference(survey, estimator or Auto(), rng)
        design = design_against(designer, matrices, others, floors.clip(0) + added, *problem)
    else:
        design = design_with_floors(designer, matrices, floors, *problem, hidden)
    notes = Counter(estimate.note for estimate in estimates if estimate.note)
    return replace(design, note=" ".join(note for note, _ in notes.most_common(3)))
