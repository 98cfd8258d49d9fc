"""irslab's own methods by name, for callers that do not go through the files in conf/method."""

import difflib
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from irslab.arguments import brief
from irslab.design.designer import Designer
from irslab.design.methods.acsm import AdaptiveConditionalMean, GroupedConditionalMean
from irslab.design.methods.adaptive import Adaptive
from irslab.design.methods.csm import ConditionalMean
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.methods.geometry import Geometry
from irslab.design.methods.greedy import Greedy
from irslab.design.methods.interface import Method
from irslab.design.methods.mvcsm import MajorityVote
from irslab.design.methods.rms import RandomMax
from irslab.design.methods.sweep import BeamSweep
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.estimation.angular import Angular
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimator
from irslab.estimation.neural import Neural
from irslab.estimation.walra import Walra

MethodChoice: TypeAlias = str | Method | Estimator
Methods: TypeAlias = MethodChoice | Sequence[MethodChoice] | Mapping[str, MethodChoice]

BUILT_IN: dict[str, Callable[[Designer], Method]] = {
    "acsm": lambda designer: AdaptiveConditionalMean(designer.objective),
    "adaptive": Adaptive,
    "angular": lambda designer: EstimateThenDesign(Angular(), designer),
    "auto": lambda designer: EstimateThenDesign(Auto(), designer),
    "csm": lambda designer: ConditionalMean(designer.objective),
    "gcsm": lambda designer: GroupedConditionalMean(designer.objective),
    "geometry": Geometry,
    "greedy": lambda designer: Greedy(designer.objective),
    "mvcsm": lambda _: MajorityVote(),
    "neural": lambda designer: EstimateThenDesign(Neural(), designer),
    "rms": lambda designer: RandomMax(designer.objective),
    "sweep": lambda designer: BeamSweep(designer.objective),
    "ub": UpperBound,
    "walra": lambda designer: EstimateThenDesign(Walra(), designer),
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
        method = BUILT_IN[method](designer)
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
