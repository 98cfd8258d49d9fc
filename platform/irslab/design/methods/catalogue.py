"""The one list of irslab's methods and of their settings, for Python and the command alike."""

import difflib
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from irslab.arguments import Checked, Count, Positive, brief
from irslab.design.designer import Designer
from irslab.design.methods.adaptive import Adaptive
from irslab.design.methods.blind import (
    AdaptiveConditionalMean,
    ConditionalMean,
    GroupedConditionalMean,
    MajorityVote,
    RandomMax,
    Stages,
)
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.methods.geometry import Geometry
from irslab.design.methods.greedy import Greedy
from irslab.design.methods.interface import Method
from irslab.design.methods.sweep import BeamSweep
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.estimation.angular import Angular
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimator
from irslab.estimation.learned import Learned
from irslab.estimation.neural import Neural
from irslab.estimation.walra import Walra

MethodChoice: TypeAlias = str | Method | Estimator
Methods: TypeAlias = MethodChoice | Sequence[MethodChoice] | Mapping[str, MethodChoice]


@dataclass(frozen=True)
class AdaptiveSettings(Checked, prefix="adaptive."):
    """The arguments of `Adaptive` beside the designer.

    Attributes:
        rounds: The most visits to the locations; no limit by default.
        stop_db: Stop once more readings are expected to add less than this; never by default.
    """

    rounds: Count | None = Adaptive.rounds
    stop_db: Positive | None = Adaptive.stop_db


@dataclass(frozen=True)
class AcsmSettings(Checked, prefix="acsm."):
    """The arguments of `AdaptiveConditionalMean` beside the objective.

    Attributes:
        stages: The runs of CSM, on one half of the surface and the other in turn.
    """

    stages: Stages = AdaptiveConditionalMean.stages


@dataclass(frozen=True)
class GreedySettings:
    """The arguments of `Greedy` beside the objective.

    Attributes:
        lines: Change whole columns and rows before single elements; by default if the budget
            allows.
    """

    lines: bool | None = Greedy.lines


@dataclass(frozen=True)
class MethodSettings:
    """The groups of settings from which irslab's methods are built."""

    design: Designer = field(default_factory=Designer)
    walra: Walra = field(default_factory=Walra)
    angular: Angular = field(default_factory=Angular)
    auto: Auto = field(default_factory=Auto)
    neural: Neural = field(default_factory=Neural)
    adaptive: AdaptiveSettings = field(default_factory=AdaptiveSettings)
    acsm: AcsmSettings = field(default_factory=AcsmSettings)
    greedy: GreedySettings = field(default_factory=GreedySettings)


class BuiltIn(NamedTuple):
    """One of irslab's methods: a line for the help, and how to make it from the settings."""

    summary: str
    build: Callable[[MethodSettings], Method]


BUILT_IN = {
    "acsm": BuiltIn(
        "Adaptive CSM in stages; it chooses its own patterns.",
        lambda s: AdaptiveConditionalMean(s.design.objective, s.acsm.stages),
    ),
    "adaptive": BuiltIn(
        "Our addition: chooses each pattern from the readings so far.",
        lambda s: Adaptive(s.design, s.adaptive.rounds, s.adaptive.stop_db),
    ),
    "angular": BuiltIn(
        "Our addition: a sparse sum of the array's beams. Few readings, calibrated surfaces.",
        lambda s: EstimateThenDesign(s.angular, s.design),
    ),
    "auto": BuiltIn(
        "Our addition, recommended: learns from the readings how far to trust the layout.",
        lambda s: EstimateThenDesign(s.auto, s.design),
    ),
    "csm": BuiltIn("Conditional sample mean.", lambda s: ConditionalMean(s.design.objective)),
    "gcsm": BuiltIn(
        "Three-group CSM; it chooses its own patterns.",
        lambda s: GroupedConditionalMean(s.design.objective),
    ),
    "geometry": BuiltIn(
        "Steering from the nominal positions, with no reading.", lambda s: Geometry(s.design)
    ),
    "greedy": BuiltIn(
        "Changes an element, a row or a column at a time, and keeps what helps.",
        lambda s: Greedy(s.design.objective, s.greedy.lines),
    ),
    "mvcsm": BuiltIn(
        "CSM at each location, then a majority vote for each element.", lambda _: MajorityVote()
    ),
    "neural": BuiltIn(
        "The single-layer network of Sun et al.; needs the extra 'neural'.",
        lambda s: EstimateThenDesign(s.neural, s.design),
    ),
    "rms": BuiltIn(
        "Random-max sampling: the best pattern measured.", lambda s: RandomMax(s.design.objective)
    ),
    "sweep": BuiltIn(
        "A codebook of beams, from wide to narrow.", lambda s: BeamSweep(s.design.objective)
    ),
    "ub": BuiltIn(
        "The paper's upper bound: the design run on the true channels.",
        lambda s: UpperBound(s.design),
    ),
    "walra": BuiltIn(
        "The paper's W-ALRA estimator, then the SDR design.",
        lambda s: EstimateThenDesign(s.walra, s.design),
    ),
}


def as_methods(methods: Any, designer: Designer) -> dict[str, Method]:
    """Return a caller's methods by name, ready to call.

    Args:
        methods: One method, a list of them, or a dict from labels to them. Each is the name of
            one of irslab's, a callable `method(survey, rng)`, or one of irslab's estimators.
        designer: Designs for the methods that are given by name, and for bare estimators.
    """
    if isinstance(methods, Mapping):
        labelled = [(str(label), method) for label, method in methods.items()]
    else:
        several = np.iterable(methods) and not isinstance(methods, str)
        labelled = [(_label_of(method), method) for method in (methods if several else [methods])]
    labelled = [(label, _as_method(method, designer)) for label, method in labelled]
    labels = [label for label, _ in labelled]
    if not labels:
        raise SettingError("methods is empty; give at least one, such as 'auto'.")
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise SettingError(
            f"methods has '{twice[0]}' twice. Give a dict with a label for each method."
        )
    return dict(labelled)


def takes_no_readings(method: Method) -> bool:
    """Return whether a method designs from what it is told of the site: UB, or `geometry`."""
    return isinstance(method, UpperBound | Geometry)


def starting_from(method: Method, learned: Learned | None) -> Method:
    """Return a method that starts from what was learned, or the very same one if it cannot."""
    if isinstance(method, EstimateThenDesign) and isinstance(method.estimator, Auto):
        return replace(method, estimator=replace(method.estimator, learned=learned))
    return replace(method, learned=learned) if isinstance(method, Adaptive) else method


def check_available(method: Method) -> None:
    """Raise UnavailableError if a method's estimator needs a library that is not installed."""
    estimator = getattr(method, "estimator", None)
    getattr(estimator, "check_available", lambda: None)()


def unknown_method(name: str, known: Collection[str]) -> SettingError:
    """Return the error for a method's name that is not among the known ones."""
    close = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f"Did you mean {close[0]}? " if close else ""
    return SettingError(f"There is no method '{name}'. {hint}Choose from {', '.join(known)}.")


def _label_of(method: Any) -> str:
    """Return a function's name, or else the class of the method or its estimator in lower case."""
    if isinstance(method, str):
        return method
    inner = getattr(method, "estimator", None) or getattr(method, "func", method)
    return getattr(inner, "__name__", type(inner).__name__.lower())


def _as_method(method: Any, designer: Designer) -> Method:
    if isinstance(method, str):
        if method not in BUILT_IN:
            raise unknown_method(method, BUILT_IN)
        method = BUILT_IN[method].build(MethodSettings(designer))
    elif isinstance(method, Walra | Angular | Auto | Neural):
        method = EstimateThenDesign(method, designer)
    if isinstance(method, type) or not _takes_two_arguments(method):
        raise SettingError(
            f"One of the methods is {brief(method)}. Give a method's name, or a function or an "
            "instance that can be called as method(survey, rng)."
        )
    check_available(method)
    return method


def _takes_two_arguments(method: Any) -> bool:
    try:
        inspect.signature(method).bind(None, None)
    except (TypeError, ValueError):
        return False
    return True
