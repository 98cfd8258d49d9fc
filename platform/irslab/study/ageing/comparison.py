"""Four ways to serve a receiver that moves, compared along one route at several speeds."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from irslab.arguments import checked
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import as_methods, takes_no_readings
from irslab.design.methods.tracking import check_trackable
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.runner import Runner
from irslab.seeds import Seed
from irslab.study import sizes
from irslab.study.ageing.lifetime import best_and_held
from irslab.study.ageing.motion import Motion
from irslab.study.ageing.passes import Course, Passes
from irslab.study.ageing.result import Ageing
from irslab.study.ageing.route import Route
from irslab.study.ageing.tracing import route_of
from irslab.study.comparison import compare_methods
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.testbed import draw_hardware

MAX_READINGS = 1_000_000


@checked
def compare_ageing(
    deployment: Deployment,
    motion: Motion | None = None,
    *,
    regional: Any = "auto",
    repeated: Any = "adaptive",
    budget: sizes.Budget = 200,
    trials: sizes.Trials = 5,
    seed: Seed = 0,
    designer: Designer | None = None,
    runner: Runner | None = None,
) -> Ageing:
    """Serve a moving receiver with a regional pattern, a repeated design, the tracker and UB.

    Each reading sees the channel of its own instant, and the receiver gets whatever pattern is
    loaded, probes included. The repeated design and the tracker start from one search by `adaptive`
    before the receiver leaves, and keep what it taught of the surface. The scores are gains, so
    other sectors play no part.

    Args:
        deployment: From `deploy`. The regional pattern is designed on its first grid or, if the
            route is not within the site's only region, at K0² places along the route.
        motion: The route, the speeds and the timing.
        regional: The method that designs the regional pattern, as in `compare_methods`.
        repeated: The method that is run again in each interval, at the receiver alone.
        budget: The readings of the regional design at each location, T_p.
        trials: Repetitions, each with new patterns and noise.
        seed: The root of all randomness.
        designer: The objective and the solver for the methods given as names or estimators.
        runner: Limits the cores and the memory.
    """
    deployment, motion = as_deployment(deployment, trained=True), motion or Motion()
    designer, runner, surface = designer or Designer(), runner or Runner(), deployment.surface
    (first, regional), (again, repeated) = (
        as_methods(each, designer).popitem() for each in (regional, repeated)
    )
    if takes_no_readings(repeated):
        raise SettingError(f"{again} takes no readings, so it cannot be repeated. Use adaptive.")
    check_trackable(surface)
    alone = deployment.paths.changed(lambda paths: replace(paths, interferers=()))
    deployment = replace(deployment, source=alone, interferers=())
    route, indoors_m = route_of(deployment, motion, runner)
    slowest = min(motion.speeds_m_s)
    if (count := route.length_m / slowest / motion.reading_s) > MAX_READINGS:
        raise SettingError(
            f"At {slowest:g} m/s the route takes {count:,.0f} readings, and the limit is "
            f"{MAX_READINGS:,}. Raise ageing.speeds_m_s or ageing.reading_s, or shorten the route."
        )
    hardware = draw_hardware(deployment.imperfections, surface, seed)
    course = Course(route, deployment.radio, deployment.model, hardware)
    scored_m = course.scored_m()

    regions = deployment.site.regions if deployment.site else []
    is_in_region = len(regions) == 1 and bool(regions[0].holds(route.paths.receivers_m).all())
    designs = compare_methods(
        _for_route(deployment, route, is_in_region),
        {first: regional},
        [budget],
        trials=trials,
        seed=seed,
        runner=runner,
    ).designs
    patterns = np.array([each.split() for each in designs.states], dtype=int)
    best, lifetime = best_and_held(course, UpperBound(designer), seed, runner)
    still = course.gains(scored_m, np.array([[states, *patterns] for states in best]))

    tasks = list(product(range(trials), sorted(motion.speeds_m_s)))
    passes = Passes(course, replace(motion, route=None), again, repeated, seed)
    rows, is_reached = [], route.is_reached[route.nearest(scored_m)]
    for (trial, speed_m_s), record in zip(
        tasks, runner.run("passes", passes, tasks, task_bytes=passes.task_bytes), strict=True
    ):
        for method, gain in {"regional": still[:, 1 + trial], **record, "ub": still[:, 0]}.items():
            row = {"method": method, "speed_m_s": speed_m_s, "trial": trial}
            rows.append(pd.DataFrame({**row, "distance_m": scored_m, "gain": gain})[is_reached])
    where = f"{designs.locations[0]} places {'in the region' if is_in_region else 'on the route'}"
    return Ageing(
        route,
        motion,
        pd.concat(rows, ignore_index=True),
        lifetime,
        deployment.model.direct_path,
        indoors_m,
        f"{first} from {budget} readings at each of {where}",
        again,
    )


def _for_route(deployment: Deployment, route: Route, is_in_region: bool) -> Deployment:
    """Return a deployment that trains for a route. Its paths already have their levels."""
    side, reached_m = deployment.grids[0], route.traced_m[route.is_reached]
    spread = route.at(
        np.quantile(reached_m, (np.arange(side**2) + 0.5) / side**2, method="nearest")
    )
    training = deployment.modelled(deployment.paths.training[side]) if is_in_region else spread
    paths = replace(deployment.paths, training={side: training}, evaluation={side: spread})
    return replace(deployment, source=paths, model=replace(deployment.model, levels="rays"))
