"""What holds in every state that the rules reach, beyond the ranges: a + b ≤ K, or n even.

Guesses come from the rules' own tests and from sampled states. Those that a rule can break, given
all the others, are dropped until the rest stand together (Flanagan and Leino's Houdini, 2001).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import sympy

from exactqn.arithmetic.progress import track
from exactqn.model.rules.system import RuleSystem
from exactqn.verification.regions.cases import indicator
from exactqn.verification.regions.region import Inequality, Region, as_relation, form_of
from exactqn.verification.rules.inflows import range_margins
from exactqn.verification.rules.proof import may_fire, prover_for

_MOST_VALUES_OF_A_PHASE = 8

Sample = Mapping[sympy.Symbol, int]
"""A reachable state, with the values of the model's counts in which it was found."""


def invariants_of(
    system: RuleSystem,
    start: Mapping[sympy.Symbol, sympy.Expr],
    samples: Sequence[Sample],
    assumed: Sequence[sympy.Basic],
) -> list[sympy.Basic]:
    """Relations that hold at the start, and that no rule breaks. None follows from the others."""
    ranges = Region.where(*range_margins(system.variables))

    def follows(guess: sympy.Basic, given: Sequence[sympy.Basic]) -> bool:
        return prover_for([*assumed, *given]).proves(1 - indicator(guess), ranges)

    def is_kept(guess: sympy.Basic, given: Sequence[sympy.Basic]) -> bool:
        prover, broken = prover_for([*assumed, *given]), 1 - indicator(guess)
        rules = (rule for rule in system.rules if guess.has(*rule.to))
        escapes = (may_fire(one, list(start)) * broken.xreplace(one.to) for one in rules)
        return all(prover.proves(escape, ranges) for escape in escapes)

    guesses = [*_conserved(start, samples), *_borders(system, samples), *_seen(system, samples)]
    kept = [
        guess
        for guess in dict.fromkeys(guesses)
        if guess.has(*start) and not follows(guess, []) and follows(guess.xreplace(start), [])
    ]
    while len(
        rest := [one for one in track(kept, "Bounding the states") if is_kept(one, kept)]
    ) < len(kept):
        kept = rest
    for guess in reversed(rest):
        others = [one for one in kept if one != guess]
        kept = others if follows(guess, others) else kept
    return kept


def _conserved(
    start: Mapping[sympy.Symbol, sympy.Expr], samples: Sequence[Sample]
) -> Iterator[sympy.Basic]:
    """Sums that never change, and remainders that do not."""
    firsts: dict[tuple[int, ...], Sample] = {}
    steps = set()
    for sample in samples:
        counts = tuple(value for symbol, value in sample.items() if symbol not in start)
        first = firsts.setdefault(counts, sample)
        steps.add(tuple(sample[one] - first[one] for one in start))
    matrix = sympy.Matrix(sorted(steps))
    for vector in (matrix.T * matrix).nullspace():
        form = form_of(Inequality.of(vector.dot(list(start))).slopes)
        form = -form if form.could_extract_minus_sign() else form
        yield sympy.Eq(form, form.xreplace(start), evaluate=False)
    for form in (*start, *(one + other for one, other in combinations(start, 2))):
        period = math.gcd(*map(int, matrix * sympy.Matrix([form.coeff(one) for one in start])))
        if period > 1:
            yield sympy.Eq(sympy.Mod(form - form.xreplace(start), period), 0, evaluate=False)


def _borders(system: RuleSystem, samples: Sequence[Sample]) -> Iterator[sympy.Basic]:
    """Each border in the rules, moved by what a rule may add before it is stopped there."""
    symbols = system.variable_symbols
    parts = sympy.Tuple(*(one for rule in system.rules for one in (rule.when, rule.rate)))
    parts += tuple(value for rule in system.rules for value in rule.to.values())
    margins = {one.args[0] - one.args[1] for one in parts.atoms(sympy.Rel, sympy.Min, sympy.Max)}
    margins |= {one for rule in system.rules for one in rule.rate.atoms(sympy.Add)}
    for margin in sympy.ordered(map(sympy.expand, margins)):
        slopes = margin.as_coefficients_dict()
        if not margin.has(*symbols) or not all(one == 1 or one in samples[0] for one in slopes):
            continue
        values = [
            sum(slope * sample.get(one, 1) for one, slope in slopes.items()) for sample in samples
        ]
        steps = (sympy.expand(margin.xreplace(rule.to) - margin) for rule in system.rules)
        reaches = {0, 1, *(abs(step) for step in steps if step.is_Rational)}
        for side in (1, -1):
            least = min(side * value for value in values)
            shifts = sorted({shift for reach in reaches for shift in (reach, reach - 1, -reach)})
            yield from (as_relation(side * margin + one) for one in shifts if least + one >= 0)


def _seen(system: RuleSystem, samples: Sequence[Sample]) -> Iterator[sympy.Basic]:
    """The least and greatest value of each variable, also for each value of a phase."""
    symbols = system.variable_symbols

    def bounds(among: Sequence[Sample]) -> list[sympy.Basic]:
        columns = {one: [sample[one] for sample in among] for one in symbols}
        margins = ((one - min(all_), max(all_) - one) for one, all_ in columns.items())
        return [as_relation(margin) for pair in margins for margin in pair]

    overall = bounds(samples)
    yield from overall
    for phase in system.variables:
        if phase.is_bounded and phase.high - phase.low < _MOST_VALUES_OF_A_PHASE:
            for value in range(phase.low, phase.high + 1):
                among = [sample for sample in samples if sample[phase.symbol] == value]
                elsewhere = sympy.Ne(phase.symbol, value)
                for bound in bounds(among) if among else ():
                    if bound not in overall and not bound.has(phase.symbol):
                        yield sympy.Or(elsewhere, bound)
