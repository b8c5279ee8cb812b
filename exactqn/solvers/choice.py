"""The choice of solver for a model, and the refusal if none fits."""

from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

from exactqn.errors import ExactQNError, TooLargeError, UnsupportedError
from exactqn.model.features import (
    BY_TWO_MOMENTS,
    PRODUCT_FORM,
    features_of,
    is_plain_queue,
    obstacles,
)
from exactqn.model.layout import Feature, Layout
from exactqn.solvers.interface import SteadyState
from exactqn.solvers.solver import Solver, require_numbers_for

METHODS = ("auto", "convolution", "mva", "ctmc")
METHODS_WITH_STATES = ("ctmc", "matrix-geometric")
"""Those that list the states, or the phases of a level, and so can follow a job."""

_FAMILIES = ("open", "closed", "markov", "general", "levels")
"""In order of preference. Each is loaded only once those before it have not served."""


class Request(NamedTuple):
    """The arguments of `solve`, checked."""

    method: str
    digits: int | None
    force: bool


def find_steady_state(layout: Layout, method: str, digits: int | None) -> SteadyState:
    """Run the first solver of the method that handles every feature of the layout."""
    require_numbers_for(digits, layout.symbols)
    refusal: ExactQNError | None = None
    for solver in _fitting(layout, method):
        try:
            return solver.start(layout, digits)
        except (UnsupportedError, TooLargeError) as error:
            if not solver.gives_way:
                raise
            refusal = error
    raise refusal or UnsupportedError(_refusal(layout, method))


def has_solver(layout: Layout) -> bool:
    """Whether some method handles every feature of the layout."""
    return any(_fitting(layout, "auto"))


def _fitting(layout: Layout, method: str) -> Iterator[Solver]:
    return (one for one in _candidates(layout, method) if not obstacles(layout, one.handles))


def _candidates(layout: Layout, method: str) -> Iterator[Solver]:
    return (one for one in _solvers() if method in one.methods and one.is_meant_for(layout))


def _solvers() -> Iterator[Solver]:
    for family in _FAMILIES:
        yield from import_module(f"exactqn.solvers.{family}.solvers").SOLVERS
    yield import_module("exactqn.solvers.general.apart").solver(find_steady_state)


def _refusal(layout: Layout, method: str) -> str:
    blocked = [(one, _kinds(obstacles(layout, one.handles))) for one in _candidates(layout, method)]
    blocked.sort(key=lambda pair: len(_telling(pair[1])))
    if method == "auto":
        return _no_method(layout, [features for _, features in blocked])
    if blocked:
        solver, features = blocked[0]
        sentences = ["; ".join([f"{solver.lacking} {_clauses(features)}", *_remedy(features)])]
    else:
        sentences = [f"{method} recurs over a population, and this network is open"]
    if working := [f"'{other}'" for other in METHODS if any(_fitting(layout, other))]:
        sentences.append(f"Use method {' or '.join(working)}")
    return ". ".join(sentences)


def _no_method(layout: Layout, in_the_way: list[list[Feature]]) -> str:
    """What stops product form and the nearest solvers, and the least change that would work."""
    mended = next((features for features in in_the_way if _remedy(features)), [])
    fewest = len(_telling(in_the_way[0]))
    nearest = [one for some in in_the_way if len(_telling(some)) == fewest for one in some]
    named = {*obstacles(layout, PRODUCT_FORM), *nearest, *mended}
    reasons = _clauses(_kinds([one for one in features_of(layout) if one in named]))
    sentences = [f"the model lacks product form, and no other exact method covers it: {reasons}"]
    sentences += [f"To solve it, {remedy}" for remedy in _remedy(mended)]
    if is_plain_queue(layout):
        sentences.append(BY_TWO_MOMENTS)
    return ". ".join(sentences)


def _kinds(features: list[Feature]) -> list[Feature]:
    """The first use of each feature."""
    first: dict[str, Feature] = {}
    for feature in features:
        first.setdefault(feature.name, feature)
    return list(first.values())


def _telling(features: list[Feature]) -> list[Feature]:
    """Without those that others imply."""
    implied = {feature.implies for feature in features}
    return [feature for feature in features if feature.name not in implied]


def _clauses(features: list[Feature]) -> str:
    *others, last = (feature.clause for feature in _telling(features))
    return ", ".join([*others, "and " * bool(others) + last])


def _remedy(features: list[Feature]) -> list[str]:
    """None is offered unless following it would remove every obstacle."""
    if not all(feature.remedy for feature in features):
        return []
    steps = ", and ".join(dict.fromkeys(feature.remedy for feature in features))
    return [steps + ", which changes the model" * any(one.changes_model for one in features)]
