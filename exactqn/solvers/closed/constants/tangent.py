"""Normalizing constants to first order in a symbol, from constants of numbers alone.

By the product rule, the derivative of a generating function is a sum of others, each with one
factor changed. With f the linear form of a factor and f′ its derivative:

    exp(f) gives f′·exp(f),   (1 − f)^−m gives m·f′·(1 − f)^−(m + 1),   p(f) gives f′·p′(f),

and p brings one more if its coefficients hold the symbol. Multiplying by f′ takes a job out.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact
from exactqn.arithmetic.tangent import Contact
from exactqn.solvers.generating import (
    Constants,
    Demands,
    GeneratingFunction,
    Pole,
    Polynomial,
    Population,
    moved,
)

Make = Callable[[GeneratingFunction, Population], Constants]


def suits_tangent(function: GeneratingFunction, contact: Contact) -> bool:
    """Whether all its numbers have slopes, and no demand vanishes at the contact."""
    demands = [one for form in function.forms for one in form if one != 0]
    return all(map(contact.covers, demands + function.coefficients)) and all(
        contact.parts(one)[0] != 0 for one in demands
    )


class TangentConstants(Constants):
    """`make` chooses the exact constants of a function, near a population."""

    def __init__(
        self, function: GeneratingFunction, population: Population, contact: Contact, make: Make
    ) -> None:
        self._contact, self._make = contact, make
        self._numeric = make(self._at_contact(function), population)
        self.method = self._numeric.method

    @property
    def scale(self) -> Number:
        return self._numeric.scale

    def scaled(self, function: GeneratingFunction, population: Population) -> Number:
        if min(population) < 0:
            return ZERO
        if not suits_tangent(function, self._contact):
            return self._make(function, population).unscaled(function, population) * self.scale
        slope = ZERO
        for factor, variant, demands in self._variants(function):
            if demands is None:
                slope += factor * self._coefficient(variant, population)
            for chain, one in enumerate(self._slopes(demands or ())):
                if one != 0:
                    slope += factor * one * self._coefficient(variant, moved(population, chain, -1))
        return self._contact.line(self._coefficient(function, population), slope)

    def _variants(
        self, function: GeneratingFunction
    ) -> Iterator[tuple[Exact, GeneratingFunction, Demands | None]]:
        """The terms of the derivative: a factor, a function, and the form whose slope comes in."""
        yield ONE, function, function.delay
        for pole in function.poles:
            raised = replace(function, poles=(*function.poles, Pole(pole.demands, 1)))
            yield ONE * pole.multiplicity, raised, pole.demands
        for place, (coefficients, demands) in enumerate(function.polynomials):
            values = self._values(coefficients)
            derived = [power * one for power, one in enumerate(values)][1:]
            for changed, form in ((derived, demands), (self._slopes(coefficients), None)):
                if (first := next((one for one in changed if one != 0), None)) is not None:
                    polynomials = list(function.polynomials)
                    polynomials[place] = Polynomial(tuple(one / first for one in changed), demands)
                    yield first, replace(function, polynomials=tuple(polynomials)), form

    def _coefficient(self, function: GeneratingFunction, population: Population) -> Exact:
        return as_exact(self._numeric.scaled(self._at_contact(function), population))

    def _at_contact(self, function: GeneratingFunction) -> GeneratingFunction:
        poles: dict[Demands, int] = {}
        for pole in function.poles:
            demands = self._values(pole.demands)
            poles[demands] = poles.get(demands, 0) + pole.multiplicity
        polynomials = (
            Polynomial(self._values(one.coefficients), self._values(one.demands))
            for one in function.polynomials
        )
        return GeneratingFunction(
            self._values(function.delay),
            tuple(Pole(*pair) for pair in poles.items()),
            tuple(one for one in polynomials if one.coefficients != (ONE,)),
        )

    def _values(self, numbers: Sequence[Exact]) -> tuple[Exact, ...]:
        return tuple(self._contact.parts(one)[0] for one in numbers)

    def _slopes(self, numbers: Sequence[Exact]) -> tuple[Exact, ...]:
        return tuple(self._contact.parts(one)[1] for one in numbers)
