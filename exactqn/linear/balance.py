"""The balance equations x·Q = 0 of a generator Q: what all of their solvers share."""

import math
import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TypeVar

from flint import fmpq, fmpz, fmpz_mpoly

from exactqn.arithmetic.exact import Exact

Entry = TypeVar("Entry", fmpz, fmpz_mpoly)

Rate = TypeVar("Rate", int, fmpq, fmpz_mpoly, Exact)

Rates = Sequence[Mapping[int, Entry]]
"""A generator without its diagonal: `rates[i][j]` is the rate from state i to another state j."""


def is_balanced(rates: Rates[Entry], weights: Sequence[Entry]) -> bool:
    """Whether the weights are not all 0 and make the flow into each state equal the flow out."""
    excess = [-weight * sum(row.values()) for weight, row in zip(weights, rates, strict=True)]
    for weight, row in zip(weights, rates, strict=True):
        for target, rate in row.items():
            excess[target] += weight * rate
    return any(weight != 0 for weight in weights) and all(value == 0 for value in excess)


def balance_equations(rates: Sequence[Mapping[int, Rate]]) -> list[dict[int, Rate]]:
    """For each state, the flow out less the flow in, as state → the factor of its weight.

    Every state has a way out. A target that is not one of them stands for leaving the chain.
    """
    equations = [{state: reduce(operator.add, row.values())} for state, row in enumerate(rates)]
    for source, row in enumerate(rates):
        for target, rate in row.items():
            if 0 <= target < len(rates):
                equations[target][source] = -rate
    return equations


def with_first_fixed(rates: Rates[fmpz]) -> tuple[list[dict[int, int]], list[int]]:
    """A and b for the weights of the states from 1 on, if state 0 has the weight 1."""
    others = [{target - 1: int(rate) for target, rate in row.items()} for row in rates[1:]]
    return balance_equations(others), [int(rates[0].get(to, 0)) for to in range(1, len(rates))]


def is_line(rates: Rates[Entry]) -> bool:
    """Whether each step goes to a neighbour, as in a birth–death chain."""
    return all(abs(target - source) == 1 for source, row in enumerate(rates) for target in row)


def along_line(rates: Rates[Entry]) -> list[Entry]:
    """The weights of a birth–death chain, in which the flows across each cut are equal."""
    steps = []
    for state in range(len(rates) - 1):
        up, down = rates[state][state + 1], rates[state + 1][state]
        common = up.gcd(down)
        steps.append((up / common, down / common))
    weights = [math.prod((down for _, down in steps[1:]), start=steps[0][1])]
    for up, down in steps:
        weights.append(weights[-1] / down * up)
    return weights
