"""From a stated distribution to a `Duration` or a `Batch`, with each value checked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Exact, as_exact, exact, free_symbols
from exactqn.arithmetic.series import divide
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.budget.models import LISTED_SIZES, MOMENTS
from exactqn.distributions.combined import Mixture
from exactqn.distributions.counts import Geometric, Listed
from exactqn.distributions.elementary import (
    Deterministic,
    Discrete,
    Exponential,
    Gamma,
    Moments,
    Uniform,
)
from exactqn.distributions.phase_type import PhaseType
from exactqn.errors import ModelError, located
from exactqn.formulas.tidy import present
from exactqn.linear.graphs import reachable, reverse
from exactqn.model.inputs.batch import Batch
from exactqn.model.inputs.distribution_keys import StatedDistribution
from exactqn.model.inputs.duration import Duration, exponential
from exactqn.model.ranges import Ranges, finite, shown

Values = Sequence[sympy.Expr]

# The conditions on more symbolic moments than this fill pages.
_MOST_MOMENTS_IN_CONDITIONS = 4


def make_service(keys: Mapping[str, Any], ranges: Ranges) -> Duration:
    """From a station's keys, each already narrowed to one class."""
    if "service" in keys:
        return keys["service"]
    if "phase_type" in keys:
        with located("phase_type"):
            return _phase_type(ranges, **keys["phase_type"])
    mean = 1 / keys["rate"] if "rate" in keys else keys.get("service_time", keys.get("demand"))
    if "scv" in keys:
        return _from_two_moments(mean, exact(keys["scv"] * mean**2))
    return _gamma_of(mean, keys.get("erlang", sympy.S.One), is_whole=True)


def make_duration(given: StatedDistribution, ranges: Ranges) -> Duration:
    """A plain value is the mean of an exponential time."""
    if not isinstance(given, Mapping):
        ranges.at_least_zero(given)
        return exponential(given)
    keys = dict(given)
    kind = keys.pop("distribution")
    if kind not in _DURATIONS:
        raise ModelError(f"a {kind} distribution is for 'batch'; for a time, write 'exponential'")
    for key in ("mean", "variance", "scv", "low", "high"):
        if key in keys:
            with located(key):
                ranges.at_least_zero(keys[key])
    return _DURATIONS[kind](ranges, **keys)


def _deterministic_of(mean: sympy.Expr) -> Duration:
    if is_zero(exact(mean)):
        return exponential(mean)
    return Duration("deterministic", mean, Deterministic(exact(mean)))


def _gamma_of(mean: sympy.Expr, shape: sympy.Expr, is_whole: bool) -> Duration:
    if shape == 1 or is_zero(exact(mean)):
        return exponential(mean)
    law = Gamma(exact(shape), exact(mean))
    return Duration("erlang", mean, law, shape) if is_whole else Duration("gamma", mean, law)


def _from_two_moments(mean: sympy.Expr, variance: Exact) -> Duration:
    if is_zero(variance) or is_zero(exact(mean)):
        return _deterministic_of(mean)
    return Duration("general", mean, Moments((exact(mean), exact(mean) ** 2 + variance)))


def _stated_exponential(ranges: Ranges, **keys: sympy.Expr) -> Duration:
    if "mean" in keys:
        return exponential(keys["mean"])
    with located("rate"):
        ranges.positive(keys["rate"])
    return exponential(1 / keys["rate"])


def _erlang(ranges: Ranges, mean: sympy.Expr, **keys: sympy.Expr) -> Duration:
    ((key, phases),) = keys.items()
    with located(key):
        ranges.count(phases, 1)
    return _gamma_of(mean, phases, is_whole=True)


def _gamma(ranges: Ranges, mean: sympy.Expr, **keys: sympy.Expr) -> Duration:
    if "phases" in keys:
        return _erlang(ranges, mean, **keys)
    with located("shape"):
        ranges.positive(keys["shape"])
    return _gamma_of(mean, keys["shape"], is_whole=bool(keys["shape"].is_integer))


def _hyperexponential(ranges: Ranges, probabilities: Values, means: Values) -> Duration:
    with located("means"):
        for mean in means:
            ranges.positive(mean)
    branches = _weighted(ranges, means, probabilities)
    if len(branches) == 1:
        return exponential(*branches)
    law = Mixture(list(branches.values()), [Exponential(exact(mean)) for mean in branches])
    return Duration("hyperexponential", present(law.mean()), law, sympy.Integer(len(branches)))


def _uniform(ranges: Ranges, low: sympy.Expr, high: sympy.Expr) -> Duration:
    if is_zero(_width(ranges, low, high)):
        return _deterministic_of(low)
    return Duration("uniform", present((low + high) / 2), Uniform(exact(low), exact(high)))


def _width(ranges: Ranges, low: sympy.Expr, high: sympy.Expr) -> Exact:
    width = finite(high) - finite(low)
    ranges.require(width, f"'low' is {shown(low)}, which is above 'high', {shown(high)}")
    return width


def _discrete(ranges: Ranges, values: Values, probabilities: Values) -> Duration:
    with located("values"):
        for value in values:
            ranges.at_least_zero(value)
    atoms = _weighted(ranges, values, probabilities)
    if len(atoms) == 1:
        return _deterministic_of(*atoms)
    law = Discrete(list(map(exact, atoms)), list(atoms.values()))
    return Duration("discrete", present(law.mean()), law)


def _weighted(ranges: Ranges, values: Values, probabilities: Values) -> dict[sympy.Expr, Exact]:
    """Value → probability, with equal values merged and impossible ones left out."""
    with located("probabilities"):
        _check_probabilities(ranges, probabilities)
    merged: dict[sympy.Expr, Exact] = {}
    for value, probability in zip(values, probabilities, strict=True):
        merged[value] = merged.get(value, ZERO) + exact(probability)
    return {value: chance for value, chance in merged.items() if not is_zero(chance)}


def _check_probabilities(ranges: Ranges, probabilities: Values) -> None:
    for probability in probabilities:
        ranges.at_least_zero(probability)
    total = sum(map(exact, probabilities), ZERO)
    if not is_zero(total - 1):
        hint = ", as p and 1 - p do" if free_symbols(total) else ""
        raise ModelError(f"the probabilities sum to {shown(total)}; they must sum to 1{hint}")


def _phase_type(ranges: Ranges, initial: Values, generator: Sequence[Values]) -> Duration:
    with located("initial"):
        _check_probabilities(ranges, initial)
    moves, exits = [], []
    for index, row in enumerate(generator):
        with located(f"row {index + 1} of the generator"):
            rates = {j: rate for j, rate in enumerate(row) if j != index and rate != 0}
            for rate in rates.values():
                ranges.at_least_zero(rate)
            ranges.require(-finite(row[index]), "its diagonal must be negative", strict=True)
            moves.append({j: exact(rate) for j, rate in rates.items()})
            exits.append(-sum(map(exact, row), ZERO))
            ranges.require(exits[-1], "it sums to more than 0; lower its diagonal")
    last = [phase for phase, rate in enumerate(exits) if not is_zero(rate)]
    if len(reachable(reverse(dict(enumerate(moves))), last)) < len(moves):
        raise ModelError("from some phase the time never ends; give it a way out")
    if len(initial) == 1:
        return exponential(present(1 / exits[0]))
    law = PhaseType(list(map(exact, initial)), moves, exits)
    return Duration("phase_type", present(law.mean()), law, sympy.Integer(len(initial)))


def _general(ranges: Ranges, **keys: Any) -> Duration:
    if "moments" not in keys:
        mean = keys["mean"]
        variance = exact(keys["variance"] if "variance" in keys else keys["scv"] * mean**2)
        if mean == 0 and not is_zero(variance):
            raise ModelError("a time of 'mean' 0 is always 0, so its 'variance' must be 0")
        return _from_two_moments(mean, variance)
    with located("moments"):
        MOMENTS.check(len(keys["moments"]), "the list")
        moments = list(map(finite, keys["moments"]))
        _check_moments(ranges, moments, "time")
    if is_zero(moments[0]) or (len(moments) > 1 and is_zero(moments[1] - moments[0] ** 2)):
        return _deterministic_of(keys["moments"][0])
    return Duration("general", keys["moments"][0], Moments(tuple(moments)))


def _check_moments(ranges: Ranges, moments: Sequence[Exact], subject: str) -> None:
    """Stieltjes's test, that some distribution on [0, ∞) has these moments.

    The series 1 + m₁z + m₂z² + … must be 1/(1 − a₁z/(1 − a₂z/…)) with no a below 0, and end at
    the first a that is 0. The Hankel determinants of the moments are products of the a.
    """
    if any(map(free_symbols, moments)) and len(moments) > _MOST_MOMENTS_IN_CONDITIONS:
        moments = moments[:_MOST_MOMENTS_IN_CONDITIONS]
        ranges.note("The listed 'moments' are taken to be those of some distribution.")
    series, determinants = [ONE, *moments], [ONE, ONE, ONE]
    for order in range(1, len(moments) + 1):
        rest = [-term for term in divide((ONE,), series, len(series))[1:]]
        complaint = f"no {subject} has these moments: moment {order} is too small for those before"
        if is_zero(rest[0]):
            if not all(map(is_zero, rest)):
                raise ModelError(
                    f"no {subject} has these moments: the rest are fixed by moment {order}"
                )
            return
        determinants.append(rest[0] * determinants[-1] * determinants[-2] / determinants[-3])
        ranges.require(determinants[-1], complaint if order > 1 else "the mean is too small")
        series = [term / rest[0] for term in rest]


_DURATIONS: dict[str, Callable[..., Duration]] = {
    "exponential": _stated_exponential,
    "deterministic": lambda _, mean: _deterministic_of(mean),
    "erlang": _erlang,
    "gamma": _gamma,
    "hyperexponential": _hyperexponential,
    "phase_type": _phase_type,
    "uniform": _uniform,
    "discrete": _discrete,
    "general": _general,
}


def make_batch(given: StatedDistribution, ranges: Ranges) -> Batch | None:
    """None for single jobs. A plain value is a count, and `uniform` is on whole numbers."""
    if not isinstance(given, Mapping):
        return _listed_batch(ranges, {given: ONE})
    match given["distribution"]:
        case "deterministic":
            with located("mean"):
                return _listed_batch(ranges, {given["mean"]: ONE})
        case "discrete":
            sizes = _weighted(ranges, given["values"], given["probabilities"])
            with located("values"):
                return _listed_batch(ranges, sizes)
        case "uniform":
            return _uniform_batch(ranges, given["low"], given["high"])
        case "geometric":
            mean = given["mean"]
            ranges.require(finite(mean) - 1, "its 'mean' is {}, but must be at least 1", mean)
            law = Geometric(exact(mean))
            return None if mean == 1 else Batch(mean, sympy.oo, law, is_geometric=True)
        case "general":
            return _general_batch(ranges, given)
    raise ModelError(
        f"jobs come whole, so it cannot be {given['distribution']}; give a count, or a "
        "'discrete', 'uniform', 'geometric' or 'general' distribution"
    )


def _listed_batch(ranges: Ranges, sizes: Mapping[sympy.Expr, Exact]) -> Batch | None:
    for size in sizes:
        ranges.count(size, 1)
    if list(sizes) == [1]:
        return None
    if all(size.is_Integer for size in sizes):
        law: Listed | Discrete = Listed({int(size): chance for size, chance in sizes.items()})
        largest = max(sizes)
    else:
        law, largest = Discrete(list(map(exact, sizes)), list(sizes.values())), sympy.Max(*sizes)
    chances = {size: present(chance) for size, chance in sizes.items()}
    return Batch(present(law.mean()), largest, law, chances)


def _uniform_batch(ranges: Ranges, low: sympy.Expr, high: sympy.Expr) -> Batch | None:
    width = _width(ranges, low, high)
    if not (low.is_Integer and high.is_Integer):
        raise ModelError("'low' and 'high' must be whole numbers; for symbols, write 'general'")
    LISTED_SIZES.check(int(high - low) + 1, "it")
    with located("low"):
        sizes = map(sympy.Integer, range(low, high + 1))
        return _listed_batch(ranges, dict.fromkeys(sizes, 1 / (width + 1)))


def _general_batch(ranges: Ranges, given: Mapping[str, Any]) -> Batch | None:
    stated = make_duration(given, Ranges())
    if stated.kind != "general":
        return _listed_batch(ranges, {stated.mean: ONE})
    order = len(given["moments"]) if "moments" in given else 2
    moments = [ONE, *(as_exact(stated.law.moment(k)) for k in range(1, order + 1))]
    # Repeated differences turn the moments of the size into those of the size less one.
    lowered = []
    for _ in range(order):
        moments = [after - before for before, after in zip(moments, moments[1:], strict=False)]
        lowered.append(moments[0])
    _check_moments(ranges, lowered, "batch of at least one job")
    if order > 1 and stated.mean.is_Rational:
        part = exact(stated.mean % 1)
        if sign(stated.law.variance() - part * (1 - part)) == -1:
            raise ModelError(
                f"whole numbers of mean {shown(stated.mean)} have a variance of at least "
                f"{shown(part * (1 - part))}"
            )
    return Batch(stated.mean, sympy.oo, stated.law)
