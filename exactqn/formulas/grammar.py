"""The grammar of formulas: recursive descent from text to sympy, running no code.

    formula = sum {"if" test "else" sum} ["if" test]
    test    = claim {("and" | "or") claim}
    claim   = {"not"} ("(" test ")" | sum sign sum {sign sum})
    sign    = "<" | "<=" | ">" | ">=" | "=" | "==" | "!="
    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = {"+" | "-"} power
    power   = atom ["!"] [("^" | "**") signed]
    atom    = number ["%"] | name | name "(" formula {"," formula} ")" | "(" formula ")" | "√" atom

Sums and products are built once from all their parts, so the time is near-linear in the length.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import sympy

from exactqn.budget.formulas import BRACKETS
from exactqn.errors import ModelError
from exactqn.formulas.scanner import Scanner
from exactqn.formulas.spelling import symbol_name

_COMPARISONS = {
    "<=": sympy.Le,
    ">=": sympy.Ge,
    "!=": sympy.Ne,
    "==": sympy.Eq,
    "<": sympy.Lt,
    ">": sympy.Gt,
    "=": sympy.Eq,
}
_MORE_OF_A_VALUE = re.compile(r"\s*[-+*/^!<>=]")


class Grammar(Scanner, ABC):
    """`bound` has the variables of the sums around the position."""

    def __init__(self) -> None:
        super().__init__("")
        self.nesting = 0
        self.bound: dict[str, sympy.Expr] = {}
        self.reads_sympy = False
        """Whether tests may be written as sympy prints them, with & | ~ Eq Ne True False."""

    @abstractmethod
    def symbol(self, name: str) -> sympy.Expr: ...

    @abstractmethod
    def call(self, name: str) -> sympy.Expr: ...

    def negated(self, value: sympy.Expr) -> sympy.Expr:
        return self.calculator.multiply([sympy.S.NegativeOne, value])

    def formula(self) -> sympy.Expr:
        cases = []
        value = self.sum()
        while self.keyword("if"):
            cases.append((value, self.test()))
            if not self.keyword("else"):
                return self.calculator.cases(cases)
            value = self.sum()
        return self.calculator.cases([*cases, (value, sympy.true)]) if cases else value

    def test(self) -> sympy.Basic:
        groups = [[self.claim()]]
        while (is_and := self.connective("and", "&")) or self.connective("or", "|"):
            if not is_and:
                groups.append([])
            groups[-1].append(self.claim())
        return sympy.Or(*(sympy.And(*group) for group in groups))

    def connective(self, word: str, sign: str) -> bool:
        return self.keyword(word) or bool(self.reads_sympy and self.take(sign))

    def claim(self) -> sympy.Basic:
        is_denied = False
        while self.connective("not", "~"):
            is_denied = not is_denied
        if self.peek() == "(" and not _MORE_OF_A_VALUE.match(self.text, self.separators()[-1] + 1):
            self.descend()
            (claim,) = self.bracketed(self.test)
            self.nesting -= 1
        else:
            claim = self.sympy_claim() if self.reads_sympy else self.comparisons()
        return denied(claim) if is_denied else claim

    def sympy_claim(self) -> sympy.Basic:
        for word, truth in (("True", sympy.true), ("False", sympy.false)):
            if self.keyword(word):
                return truth
        for word, relation in (("Eq(", sympy.Eq), ("Ne(", sympy.Ne)):
            if self.text.startswith(word, self.position):
                self.name()
                sides = self.bracketed(self.formula, is_list=True)
                if len(sides) != 2:
                    raise ModelError("Eq and Ne take two values")
                return self.calculator.compare(relation, *sides)
        return self.comparisons()

    def comparisons(self) -> sympy.Basic:
        left, links = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            links.append(self.calculator.compare(_COMPARISONS[sign], left, right))
            left = right
        if not links:
            raise ModelError(
                f"a comparison is needed here, as in {self.last_atom} > 3, but this is a value"
            )
        return sympy.And(*links)

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while self.peek() in ("+", "-"):
            terms.append(self.product())
        return self.calculator.add(terms)

    def product(self) -> sympy.Expr:
        # The sign is a factor of its own, so that -(a + b)/c keeps its shape.
        factors = [sympy.S.NegativeOne] if self.minus() else []
        factors.append(self.power())
        while sign := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if sign == "*" else self.calculator.reciprocal(factor))
        return self.calculator.multiply(factors)

    def minus(self) -> bool:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        return negative

    def signed(self) -> sympy.Expr:
        return self.negated(self.power()) if self.minus() else self.power()

    def power(self) -> sympy.Expr:
        self.descend()
        value = self.atom()
        if not self.text.startswith("!=", self.position) and self.take("!"):
            value = self.calculator.factorial(value)
        if self.take("^", "**"):
            value = self.calculator.power(value, self.signed())
        self.nesting -= 1
        return value

    def descend(self) -> None:
        BRACKETS.check(self.nesting, "nesting its brackets and powers")
        self.nesting += 1

    def atom(self) -> sympy.Expr:
        start = self.position
        if name := self.name():
            if self.peek() == "(":
                value = self.call(name)
            elif self.bound and symbol_name(name) in self.bound:
                value = self.bound[symbol_name(name)]
            else:
                value = self.symbol(name)
        elif (number := self.number()) is not None:
            value = number
        elif self.peek() == "(":
            (value,) = self.bracketed(self.formula)
        elif self.take("√"):
            self.descend()
            value = self.calculator.sqrt(self.atom())
            self.nesting -= 1
        elif not self.peek():
            raise ModelError("it ends where a number or a name should follow")
        else:
            raise self.unexpected()
        self.last_atom = self.text[max(start, self.position - 30) : self.position].strip()
        return value

    def bracketed(
        self, rule: Callable[[], sympy.Basic], is_list: bool = False
    ) -> list[sympy.Basic]:
        outer, self.in_argument_list = self.in_argument_list, is_list
        self.take("(")
        values = [rule()]
        while is_list and self.take(","):
            values.append(rule())
        if not self.take(")"):
            raise self.unexpected() if self.peek() else ModelError("a '(' is never closed")
        self.in_argument_list = outer
        return values

    def variable_at(self, places: Sequence[int], number: int, complaint: str) -> str:
        """The name that is one whole argument of a call."""
        self.advance(places[number] + 1)
        if (name := self.name()) and self.position == places[number + 1]:
            return symbol_name(name)
        raise ModelError(complaint)

    def argument(
        self, places: Sequence[int], number: int, bound: Mapping[str, sympy.Expr] | None = None
    ) -> sympy.Expr:
        """One argument of a call, read out of turn with some names bound."""
        outer = self.bound, self.in_argument_list
        self.bound, self.in_argument_list = {**self.bound, **(bound or {})}, True
        self.calculator.spend(5 * (places[number + 1] - places[number]))
        self.advance(places[number] + 1)
        value = self.formula()
        if self.position != places[number + 1]:
            raise self.unexpected()
        self.bound, self.in_argument_list = outer
        return value


def denied(event: sympy.Basic) -> sympy.Basic:
    """The event's opposite, with no `Not` in it."""
    if isinstance(event, sympy.And | sympy.Or):
        return (sympy.Or if isinstance(event, sympy.And) else sympy.And)(*map(denied, event.args))
    return event.negated if event.is_Relational else ~event
