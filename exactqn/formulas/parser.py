"""The formula parser: what the names in the grammar mean, and the limits on a text."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise

import sympy

from exactqn.budget.formulas import LENGTH, OPERATORS, SYMBOLS
from exactqn.errors import ModelError, located, suggest
from exactqn.formulas.functions import FUNCTIONS, RESERVED, SERIES, hypergeometric, root_sum
from exactqn.formulas.grammar import Grammar
from exactqn.formulas.scanner import NO_UNITS, excerpt, unquoted
from exactqn.formulas.spelling import looks_like_product, plain_spelling, symbol_name


class Jobs(sympy.Function):
    """`jobs(station)`: the number of jobs at the station that the argument, a Symbol, names."""

    nargs = 1
    is_integer = True
    is_nonnegative = True

    def _sympystr(self, printer: object) -> str:
        return f"jobs({self.args[0]})"


def parse_formula(text: str, symbols: Mapping[str, sympy.Symbol] | None = None) -> sympy.Expr:
    """The exact value of a formula. A name is a positive symbol unless `symbols` has it."""
    return Parser(symbols or {}).read(text, Parser.formula)


def parse_event(text: str, symbols: Mapping[str, sympy.Symbol] | None = None) -> sympy.Basic:
    """Comparisons joined by `and` and `or`, with each `not` worked into them; or true or false."""
    return Parser(symbols or {}).read(text, Parser.test)


def calls_with_names(*functions: str) -> re.Pattern[str]:
    """Matches, as its one group, a call whose arguments are names of stations or classes."""
    inside = r""""[^"]*+"|[^()]|\([^()]*+\)"""
    return re.compile(rf"(?<![^\W\d])((?:{'|'.join(functions)})\s*\((?:{inside})*+\))", re.I)


class Parser(Grammar):
    """Reads one text. A language with more names overrides `symbol`, `call` and `verbatim`."""

    verbatim = calls_with_names("jobs")
    """What must stay as it was written, since a station may be named μ²."""

    def __init__(self, symbols: Mapping[str, sympy.Symbol]) -> None:
        super().__init__()
        self.symbols = dict(symbols)
        self._known_symbols = len(symbols)

    def read(self, text: str, rule: Callable[["Parser"], sympy.Basic]) -> sympy.Basic:
        """The whole text, by one rule of the grammar."""
        with located(f"cannot read {excerpt(text)}"):
            self.text = self.spelt(text)
            if not self.text:
                raise ModelError("it is empty; write a number or a formula")
            try:
                value = rule(self)
            except RecursionError:
                raise ModelError("it is too intricate for sympy; write it more simply") from None
            if self.position < len(self.text):
                raise self.unexpected()
            return value

    @classmethod
    def spelt(cls, text: str) -> str:
        """The text in plain spelling, unless it is too long."""
        LENGTH.check(len(text), "it")
        OPERATORS.check(len(text) - len(text.encode("ascii", "ignore")), "spelling it in ASCII")
        pieces = cls.verbatim.split(text)
        pieces[::2] = map(plain_spelling, pieces[::2])
        plain = "".join(pieces).strip()
        OPERATORS.check(sum(map(plain.count, "+-*/^,(<>=")) - plain.count("**"), "it")
        return plain

    def symbol(self, name: str) -> sympy.Expr:
        if name not in self.symbols:
            canonical, keyword = symbol_name(name), name.lower()
            if canonical in self.symbols:
                return self.symbols[canonical]
            if keyword in ("inf", "infinity"):
                return sympy.oo
            if keyword == "nan":
                raise ModelError("nan is not a number; write the value that is missing")
            if name in RESERVED:
                hint = f"; if it is meant as minutes, {NO_UNITS}" if name == "min" else ""
                raise ModelError(f"{name} is a function, so write {name}(...){hint}")
            if looks_like_product(name):
                raise ModelError(
                    f"{excerpt(name)} could be a product or one name; put * between the factors "
                    "of a product, or _ between the parts of a name"
                )
            if not SYMBOLS.allows(len(self.symbols) - self._known_symbols + 1):
                raise SYMBOLS.refusal("it has too many symbols")
            self.symbols[name] = sympy.Symbol(canonical, positive=True)
        return self.symbols[name]

    def function_names(self) -> list[str]:
        return [*FUNCTIONS, *SERIES, "jobs", "hyper", "rootsum", "piecewise"]

    def call(self, name: str) -> sympy.Expr:
        function = name.lower()
        if function in SERIES:
            return self.series(function)
        own = {"jobs": self.jobs, "hyper": self.hyper, "rootsum": self.rootsum}
        if read := {**own, "piecewise": self.piecewise}.get(function):
            return read()
        if function not in FUNCTIONS:
            hint = suggest("log" if function == "ln" else name, self.function_names())
            raise ModelError(
                f"{excerpt(name)} is not a function. {hint} For a product, put * before the bracket"
            )
        count, compute = FUNCTIONS[function]
        if count == 0 and self.take("()"):
            return compute(self.calculator)
        arguments = self.bracketed(self.formula, is_list=count != 1)
        if count is not None and len(arguments) != count:
            raise ModelError(f"{function} takes {count} arguments, not {len(arguments)}")
        return compute(self.calculator, *arguments)

    def jobs(self) -> sympy.Expr:
        end = self.separators()[-1]
        station = unquoted(self.text[self.position + 1 : end])
        if not station:
            raise ModelError("jobs() needs the name of a station, as in jobs(cpu)")
        self.advance(end + 1)
        return Jobs(sympy.Symbol(station))

    def piecewise(self) -> sympy.Expr:
        """As sympy prints cases: `Piecewise((1, (k > 2) & Ne(k, 7)), (0, True))`."""

        def case() -> sympy.Basic:
            places = self.separators() if self.peek() == "(" else []
            if len(places) != 3:
                raise ModelError("Piecewise takes pairs of a value and a test, as in (1, k < 3)")
            rules = iter((self.formula, self.test))
            return sympy.Tuple(*self.bracketed(lambda: next(rules)(), is_list=True))

        outer, self.reads_sympy = self.reads_sympy, True
        cases = self.bracketed(case, is_list=True)
        self.reads_sympy = outer
        return self.calculator.cases([one.args for one in cases])

    def hyper(self) -> sympy.Expr:
        """The two lists may have round brackets, and a comma at the end, as sympy prints them."""
        places, lists = self.separators(), []
        for start, end in pairwise(places[:-1] if len(places) == 4 else ()):
            self.advance(start + 1)
            items = self.separators() if self.peek() in ("(", "[") else [end]
            if len(items) > 1 and not self.text[items[-1] + 1 : end].strip():
                count = len(items) - 1 - (not self.text[items[-2] + 1 : items[-1]].strip())
                lists.append([self.argument(items, number) for number in range(count)])
        if len(lists) != 2:
            raise ModelError("hyper takes two lists and a value, as in hyper([1], [c + 1], a)")
        value = self.argument(places, 2)
        self.advance(places[-1] + 1)
        return hypergeometric(self.calculator, lists[0], lists[1], value)

    def series(self, function: str) -> sympy.Expr:
        """`sum(f, k, 0, n)`, or as sympy prints it, `Sum(f, (j, 0, k), (k, 0, n))`."""
        places, ranges = self.separators(), []
        for start in places[1:-1]:
            self.advance(start + 1)
            ranges.append(self.separators() if self.peek() == "(" else [])
            if ranges[-1] and self.text[ranges[-1][-1] + 1 : places[len(ranges) + 1]].strip():
                ranges[-1] = []
        if len(places) == 5 and not ranges[0]:
            ranges = [places[1:]]
        example = f"this takes 4 arguments, the second a name, as in {function}(a^k/k!, k, 0, n)"
        if not ranges or any(len(one) != 4 for one in ranges):
            raise ModelError(example)

        def over(ranges: list[list[int]], bound: dict[str, sympy.Expr]) -> sympy.Expr:
            """Between numbers it is written out, by reading its term again for each."""
            if not ranges:
                return self.argument(places, 0, bound)
            name = self.variable_at(ranges[-1], 0, example)
            low, high = (self.argument(ranges[-1], number, bound) for number in (1, 2))
            if any(one.name == name for one in low.free_symbols | high.free_symbols):
                raise ModelError(f"'{name}' runs between ends that depend on it; rename it")
            index = sympy.Symbol(
                name, integer=True, **({"nonnegative": True} if low.is_nonnegative else {})
            )
            return SERIES[function](
                self.calculator, lambda at: over(ranges[:-1], {**bound, name: at}), index, low, high
            )

        value = over(ranges, {})
        self.advance(places[-1] + 1)
        return value

    def rootsum(self) -> sympy.Expr:
        """`rootsum(polynomial, x, term)`, or sympy's `RootSum(polynomial, Lambda(x, term))`."""
        places = self.separators()
        example = "this takes 3 arguments, the second a name, as in rootsum(x^3 + x + 1, x, exp(x))"
        function, bound = places[1:], {}
        if len(places) == 3:
            self.advance(places[1] + 1)
            function = self.separators() if self.name() == "Lambda" and self.peek() == "(" else []
            if not function or self.text[function[-1] + 1 : places[-1]].strip():
                raise ModelError(example)
        if len(places) > 2:
            if len(function) != 3:
                raise ModelError(example)
            name = self.variable_at(function, 0, example)
            bound = {name: sympy.Symbol(name)}
        polynomial = self.argument(places, 0, bound)
        # sympy may name the variable of the polynomial otherwise, or give no term.
        variables = polynomial.free_symbols & set(bound.values()) or polynomial.free_symbols
        if len(variables) != 1:
            raise ModelError(example)
        (variable,) = variables
        root = next(iter(bound.values()), sympy.Symbol(variable.name))
        term = self.argument(function, 1, bound) if bound else root
        self.advance(places[-1] + 1)
        return root_sum(self.calculator, polynomial.xreplace({variable: root}), root, term)
