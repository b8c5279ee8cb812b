"""Generating functions of normalizing constants, and what extracts their coefficients."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import sympy

from exactqn.arithmetic.exact import ONE, Exact, Number

Demands = tuple[Exact, ...]
"""One per chain. They stand for the linear form Σ demand[r]·z[r]."""

Population = tuple[int, ...]

COUNT = sympy.Dummy("k", integer=True)

Entry = TypeVar("Entry", covariant=True)


class Pole(NamedTuple, Generic[Entry]):
    """The factor 1 / (1 − form)^multiplicity. Some demand is not 0."""

    demands: tuple[Entry, ...]
    multiplicity: int


class Polynomial(NamedTuple, Generic[Entry]):
    """The factor Σ coefficients[k]·form^k. Coefficients may be 0 or negative."""

    coefficients: tuple[Entry, ...]
    demands: tuple[Entry, ...]


class Piece(NamedTuple):
    """A formula in `COUNT`, for the counts from `low` to `high`, which may be `sympy.oo`."""

    term: sympy.Expr
    low: sympy.Expr
    high: sympy.Expr


class Summed(NamedTuple):
    """The factor Σ term(k)·form^(k + offset), over each piece's counts k."""

    pieces: tuple[Piece, ...]
    offset: int
    demands: Demands


@dataclass(frozen=True)
class GeneratingFunction:
    """exp(delay form) times the poles and polynomials. G(N) is its coefficient of z^N.

    No two poles have the same demands. Instances are hashable.
    """

    delay: Demands
    poles: tuple[Pole[Exact], ...]
    polynomials: tuple[Polynomial[Exact], ...]
    sums: tuple[Summed, ...] = ()

    """Further factors, which only a symbolic population brings, and only `FiniteSums` reads."""

    @property
    def forms(self) -> list[Demands]:
        """The demands of the delay, of each pole and of each polynomial."""
        return [self.delay, *(one.demands for one in self.poles + self.polynomials)]

    @property
    def queues(self) -> int:
        """The poles' multiplicities together."""
        return sum(pole.multiplicity for pole in self.poles)

    @property
    def coefficients(self) -> list[Exact]:
        """Those of all the polynomials, in one list."""
        return [one for polynomial in self.polynomials for one in polynomial.coefficients]

    def of_chains(self, chains: Sequence[int]) -> "GeneratingFunction":
        """The same function with its chains in another order."""

        def pick(demands: Demands) -> Demands:
            return tuple(demands[chain] for chain in chains)

        return GeneratingFunction(
            pick(self.delay),
            tuple(one._replace(demands=pick(one.demands)) for one in self.poles),
            tuple(one._replace(demands=pick(one.demands)) for one in self.polynomials),
        )


class Constants(ABC):
    """Coefficients of one generating function near one population, and of its variants.

    All come multiplied by one `scale`, such as N! times a power of the demands' common
    denominator, so that they are integers and a ratio of two costs a single gcd.
    """

    method: str
    is_rounded = False
    """Whether its balls come from floats, so that each further digit is dear."""

    @property
    def scale(self) -> Number:
        return ONE

    def cancelling(self, demands: Sequence[Exact]) -> AbstractContextManager[None]:
        """Inside, one chain's coefficients enter a sum where the poles of those demands cancel.

        Each may then leave out a part that is in proportion to its residues there.
        """
        return nullcontext()

    @abstractmethod
    def scaled(self, function: GeneratingFunction, population: Population) -> Number:
        """`scale` times the coefficient of z^population, which is 0 if a count is negative."""

    def unscaled(self, function: GeneratingFunction, population: Population) -> Number:
        """The coefficient itself."""
        return self.scaled(function, population) / self.scale


def moved(counts: Population, chain: int, jobs: int) -> Population:
    """`counts` with `jobs` more at one index."""
    return (*counts[:chain], counts[chain] + jobs, *counts[chain + 1 :])
