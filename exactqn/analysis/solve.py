"""Solving a model."""

from collections.abc import Sequence
from typing import overload

from exactqn.analysis.rules.solution import RuleSolution
from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.balls import check_digits
from exactqn.budget.spending import is_forced
from exactqn.model.kinds import Model
from exactqn.model.names import read_keyword
from exactqn.model.network import Network, layout_of
from exactqn.model.rules.rules import Rules
from exactqn.solvers.choice import METHODS, Request
from exactqn.solvers.closed.populations import sharing_a_convolution


@overload
def solve(
    network: Network, method: str = ..., digits: int | None = ..., force: bool = ...
) -> Solution: ...
@overload
def solve(
    network: Rules, method: str = ..., digits: int | None = ..., force: bool = ...
) -> RuleSolution: ...
def solve(
    network: Model, method: str = "auto", digits: int | None = None, force: bool = False
) -> Solution | RuleSolution:
    """The steady state of a network or a rule model, exactly or to `digits` proved digits.

    `method` is "auto" for the fastest exact route, or "convolution", "mva" or "ctmc" to run just
    that algorithm. Work past a documented limit raises TooLargeError, unless `force` is set.

    >>> import exactqn as qn
    >>> qn.solve(qn.queue("M/M/1", 2, 5)).queue_length()
    2/3
    """
    method = read_keyword(method, METHODS, "method")
    request = Request(method, None if digits is None else check_digits(digits), bool(force))
    if isinstance(network, Rules):
        return RuleSolution(network, request)
    return Solution._of(network, request)


def solve_populations(networks: Sequence[Network], digits: int | None) -> list[Solution]:
    """Networks that differ only in their populations, from one convolution where that pays."""
    states = sharing_a_convolution([layout_of(network) for network in networks], digits)
    if states is None:
        return [solve(network, digits=digits, force=is_forced()) for network in networks]
    request = Request("auto", digits, is_forced())
    return [Solution(*pair, request) for pair in zip(networks, states, strict=True)]
