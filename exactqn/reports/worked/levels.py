"""The matrix-geometric method: the blocks, the drift, the rate matrix and the boundary."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial

import sympy

from exactqn.arithmetic.algebraic import polynomial_in, reduced
from exactqn.arithmetic.balls import certify
from exactqn.arithmetic.exact import ZERO, Exact, Number, as_exact, to_sympy
from exactqn.display.document import (
    Block,
    Cell,
    Equation,
    Heading,
    Inline,
    Math,
    Paragraph,
    Rounded,
    Table,
    WithDecimal,
    said,
)
from exactqn.formulas.tidy import present
from exactqn.reports.results.network import counted
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import added, times
from exactqn.solvers.levels.law import LevelLaw
from exactqn.solvers.levels.search import LevelState

_LARGEST_MATRIX = 6
_MOST_DIGITS = 8
_ROOT = sympy.Symbol("sigma")


def level_steps(law: LevelLaw, name: Callable[[int, Hashable], str]) -> list[Block]:
    """`name` gives a state's short name, such as "2, 1". Say before these steps what that means."""
    return _Steps(law, name).blocks()


def with_root_named(value: sympy.Expr) -> Inline:
    """An exact number in terms of the σ that the steps define, if it holds that root."""
    roots = value.atoms(sympy.CRootOf)
    if len(roots) != 1:
        return WithDecimal(value)
    named = value.xreplace({roots.pop(): _ROOT})
    return Math(r"#1 \approx #2", named, Rounded(value)) if value.is_number else named


class _Steps:
    def __init__(self, law: LevelLaw, name: Callable[[int, Hashable], str]) -> None:
        self.law, self.chain, self.name = law, law.chain, name
        self.first = [(law.chain.first_level + offset, one) for offset, one in law.chain.phases]
        self.heads = [name(*state) for state in self.first]

    def blocks(self) -> list[Block]:
        if not self.first:
            return [Paragraph("The chain never gets past a fixed level."), *self._boundary()]
        return [*self._blocks(), *self._stability(), *self._rate_matrix(), *self._boundary()]

    def _blocks(self) -> Iterator[Block]:
        chain = self.chain
        yield Heading("The repeating blocks")
        grouped = (
            f"The longest jump is of {chain.step:,} levels, so that many levels form a group"
            if chain.step > 1
            else "Each level is a group"
        )
        yield said(
            f"From level {chain.first_level:,} on the transitions repeat. {grouped} of #1. The "
            "rates from a group are $A_0$ to the next above, $A_1$ within it, and $A_2$ to the "
            "next below. The diagonal of $A_1$ is minus the total rate out of each phase.",
            counted(len(self.first), "phase"),
        )
        if len(self.first) <= _LARGEST_MATRIX:
            yield Paragraph("Rows and columns are named after the states of the first group:")
            for index, block in enumerate((chain.up, chain.local, chain.down)):
                yield self._table(
                    Math(f"A_{index}"), [list(map(self._exact, row)) for row in block]
                )

    def _stability(self) -> Iterator[Block]:
        yield Heading("Stability")
        each = " in each closed set of phases" * (len(self.chain.drifts) > 1)
        yield said(
            "High up, the phases form a chain of their own, with the generator $A_0 + A_1 + A_2$. "
            r"Averaged over its steady state $\alpha$, the level must rise more slowly than it "
            rf"falls{each}. With a column of ones $e$, that is $\alpha A_0 e < \alpha A_2 e$, or"
        )
        for up, down in self.chain.drifts[: excerpts.MOST_EQUATIONS]:
            sides = [self._exact(up), self._exact(down)]
            if not any(map(excerpts.is_long, sides)):
                yield Equation(Math("#1 < #2", *sides))

    def _rate_matrix(self) -> Iterator[Block]:
        law = self.law
        yield Heading("The rate matrix")
        yield said(
            r"Let the row $\pi_k$ hold the probabilities of group $k$, counting from 1. Then "
            r"$\pi_{k+1} = \pi_k R$ balances every group above the first, where $R$ is the least "
            "solution without negative entries of"
        )
        yield Equation(Math("A_0 + R A_1 + R^2 A_2"), sympy.S.Zero)
        yield from self._way_to_rate_matrix()
        if (size := len(self.first)) <= _LARGEST_MATRIX:
            rows = [
                [self._value(partial(self._rate_entry, row, column)) for column in range(size)]
                for row in range(size)
            ]
            if not any(excerpts.is_long(one) for row in rows for one in row):
                named = dict.fromkeys(sympy.Matrix(rows).atoms(sympy.CRootOf), _ROOT)
                yield self._table(Math("R"), [[one.xreplace(named) for one in row] for row in rows])
            elif law.exact:
                yield Paragraph("Its entries are too long to print.")

    def _rate_entry(self, row: int, column: int) -> Number:
        return self.law.rate_matrix()[row][column]

    def _way_to_rate_matrix(self) -> Iterator[Block]:
        exact = self.law.exact
        if exact is None:
            yield Paragraph("Logarithmic reduction finds it, with a proved bound on its error.")
        elif exact.landing is not None:
            yield said(
                "Let the row of $G$ for each phase hold the chances of the phases in which the "
                "chain first reaches the group below. Here all its rows are the same known mix, so "
                "no root is needed:"
            )
            yield Equation(Math("R"), Math("-A_0 (A_1 + A_0 G)^{-1}"))
        else:
            yield said(
                "Its eigenvalues are the roots of #1 inside the unit circle. #2",
                Math(r"\det(A_0 + z A_1 + z^2 A_2)", text="det(A_0 + z A_1 + z^2 A_2)"),
                (
                    "No factor of it has roots on both sides, so no root is needed."
                    if exact.root is None
                    else "They follow from one root, that inside the unit circle of"
                ),
            )
            if exact.root is not None:
                yield Equation(polynomial_in(exact.polynomial, sympy.Symbol("z")), sympy.S.Zero)
                if len(exact.polynomial) > 3:
                    yield Paragraph("Call it ", with_root_named(to_sympy(exact.root)), ".")

    def _boundary(self) -> Iterator[Block]:
        chain, law = self.chain, self.law
        yield Heading("The boundary")
        yield Paragraph("For each of the lowest states, the flow out equals the flow in:")
        yield from excerpts.equations(range(len(chain.boundary)), self._balance)
        if self.first:
            yield said(
                r"With $\pi_0$ for their probabilities and $B$ for their rates into the first "
                "group, that group balances, and all probabilities sum to 1, if"
            )
            yield Equation(Math(r"\pi_0 B + \pi_1 (A_1 + R A_2)"), sympy.S.Zero)
            yield Equation(Math(r"\pi_0 e + \pi_1 (I - R)^{-1} e"), sympy.S.One)
        yield Paragraph("The solution is")

        def probability(state: LevelState) -> Equation:
            value = self._value(partial(law.probability, *state))
            shown = "a formula too long to print" if excerpts.is_long(value, 400) else None
            return Equation(self._unknown(state), shown or with_root_named(value))

        yield from excerpts.equations([*chain.boundary, *self.first], probability)

    def _balance(self, index: int) -> Equation:
        chain = self.chain
        level, phase = state = chain.boundary[index]
        out = sum([*chain.within[index].values(), *chain.rising[index].values()], ZERO)
        flows = [
            (row.get(index, ZERO), one)
            for row, one in zip(chain.within, chain.boundary, strict=True)
        ]
        if (landing := (level - chain.first_level + chain.step, phase)) in chain.phases:
            column = chain.phases.index(landing)
            flows += [(row[column], one) for row, one in zip(chain.down, self.first, strict=True)]
        terms = (times(self._exact(rate), self._unknown(one)) for rate, one in flows if rate != 0)
        return Equation(times(self._exact(out), self._unknown(state)), added(terms))

    def _unknown(self, state: LevelState) -> Math:
        return Math("p(#1)", self.name(*state))

    def _table(self, corner: Inline, rows: Sequence[Sequence[Cell]]) -> Table:
        return Table(
            [corner, *self.heads], [[one, *row] for one, row in zip(self.heads, rows, strict=True)]
        )

    def _exact(self, number: Exact) -> sympy.Expr:
        return present(reduced(number), self.law.conditions)

    def _value(self, compute: Callable[[], Number]) -> sympy.Expr:
        if self.law.digits is None:
            return self._exact(as_exact(compute()))
        return certify(compute, min(self.law.digits, _MOST_DIGITS))
