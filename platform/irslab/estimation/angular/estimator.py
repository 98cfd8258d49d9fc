"""R as a non-negative sum of a·aᴴ over the surface's steering vectors a.

A cascaded path is a plane wave across the surface, and a location has few strong ones. Sparse
recovery from power is an established idea in beam alignment; it is not in the paper.

Each location's weights come from non-negative least squares on |aᴴv|². With a direct path, each
beam also carries its own amplitude and phase against that path.
"""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from irslab.arguments import Checked, checked
from irslab.arrays import ComplexArray
from irslab.estimation.angular.beams import BeamFitter, Beams
from irslab.estimation.angular.steering import SteeringGrid
from irslab.estimation.estimate import Estimate, normalised_gains
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource

Oversampling = Annotated[int, Interval(ge=1, le=16)]


@dataclass(frozen=True)
class Angular(Checked, prefix="angular."):
    """The estimator that trusts the nominal layout; each location is fitted alone.

    Attributes:
        oversampling: Grid points for each element along each axis.
        tolerance: Stop when a round of new beams lowers the squared error by less than this share;
            0 solves exactly.
    """

    oversampling: Oversampling = 4
    tolerance: Annotated[float, Interval(ge=0, lt=1)] = 0.01

    @checked
    def __call__(self, survey: Survey, rng: RandomSource | None = None) -> list[Estimate]:
        """Return an estimate for each location. Nothing is drawn from `rng`."""
        readings, scales = normalised_gains(survey)
        fit = self.fitter(survey, survey.reflections)
        return [
            beam_estimate(survey, fit(row), scale)
            for row, scale in zip(readings, scales, strict=True)
        ]

    def fitter(self, survey: Survey, reflections: ComplexArray) -> BeamFitter:
        """Return the solver for a survey, taking its patterns to have these reflection vectors."""
        grid = SteeringGrid(survey.surface, self.oversampling)
        constant = survey.direct_path or survey.noise_floor is None
        return BeamFitter(grid, reflections, constant, self.tolerance)


def beam_estimate(survey: Survey, beams: Beams, scale: float) -> Estimate:
    """Return the estimate for beams that were fitted to gains divided by `scale`."""
    matrix = beams.autocorrelation()
    floor = beams.constant
    if survey.direct_path:
        # Readings cannot tell a direct path's power from noise. Counting it as the path's keeps
        # the locations comparable, since the noise is the same at all of them.
        matrix[-1, -1] += floor
        floor = 0.0
    return Estimate(
        autocorrelation=scale * survey.surface.alphabet.observable_part(matrix),
        floor=float(scale * floor),
        rank=len(beams.weights),
        stop_reason="more beams would not fit better",
    )
