"""Whatever a user gives as a value, turned into an exact sympy expression."""

import functools
import inspect
import numbers
import re
import reprlib
import warnings
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction

import sympy

from exactqn.budget.formulas import BRACKETS, LENGTH, PARTS_OF_A_VALUE
from exactqn.errors import ModelError, located
from exactqn.formulas.functions import FUNCTIONS, SERIES, hypergeometric, root_sum
from exactqn.formulas.guarded import Calculator
from exactqn.formulas.parser import Jobs, excerpt, parse_formula
from exactqn.formulas.size import size_of
from exactqn.formulas.text import decimal_text, to_text

# A closed form may be evaluated at a population far above any exponent that a person types.
_ROOM_FOR_VALUES = 10
_DOUBLE_PRECISION = 53

_GUARDED = "exp Min Max factorial besseli binomial floor ceiling gamma uppergamma lowergamma"
_UNLIKELY_FORMULA = re.compile(
    r"n/a|[0-9.,]++\s*+/\s*+(?:secs?|seconds?|minutes?|hrs?|hours?|days?)", re.IGNORECASE
)
# A power after it, as in 2·10⁻³, shows a product.
_RAISED_POINT = re.compile(r"(?<![\w.,^])([0-9]{1,30}+)·([0-9]{1,30}+)(?![\w.,^!⁺⁻·]|\*\*)")


def warn(message: str) -> None:
    """Issue a UserWarning that points at the line from which exactqn was called."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "exactqn":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def to_value(value: object, symbols: Mapping[str, sympy.Symbol] | None = None) -> sympy.Expr:
    """The exact real value of a number, sympy expression or formula.

    `symbols` says what the names in a formula mean. Symbols in a sympy expression stay as they are.
    """
    if isinstance(value, str):
        if _UNLIKELY_FORMULA.fullmatch(value.strip()):
            warn(
                f"{excerpt(value)} is read as a division by a symbol, since there are no units or "
                "marks for a missing value; write a bare number if that is not what you mean"
            )
        if value.strip() == "oo":
            warn("'oo' is read as a symbol; write \"inf\" for infinity")
        if raised := _RAISED_POINT.search(value):
            _question_raised_point(*raised.groups())
        return parse_formula(value, symbols)
    if isinstance(value, sympy.Expr) and value.is_commutative and not value.is_Matrix:
        with located("cannot use the sympy expression"):
            return _Rebuilder({}, Calculator()).rebuild(value)
    if isinstance(value, bool):
        raise ModelError(f"{str(value).lower()} is not a value; write a number or a formula")
    if isinstance(value, numbers.Rational):
        numerator, denominator = int(value.numerator), int(value.denominator)
        LENGTH.check(max(abs(numerator), denominator).bit_length() // 4, "a number")
        return sympy.Rational(numerator, denominator)
    if isinstance(value, Decimal):
        return parse_formula("nan" if value.is_nan() else str(value))
    if hasattr(value, "_mpf_"):
        _, mantissa, _, bits = value._mpf_
        precision = max(int(bits), _DOUBLE_PRECISION) if mantissa else _DOUBLE_PRECISION
        return to_value(sympy.Float(value, precision=precision))
    if isinstance(value, float):
        return _from_float(repr(float(value)), digits=15)
    if isinstance(value, numbers.Real):
        # numpy's narrower floats print the shortest decimal that identifies them.
        return _from_float(str(value), digits=7)
    raise ModelError(
        f'{_describe(value)} is not a value; write a number, or a formula such as "1/3"'
    )


def substitute(expression: sympy.Expr, values: Mapping[sympy.Symbol, object]) -> sympy.Expr:
    """`expression` with all the symbols replaced at once, under the limits of a formula."""
    present = expression.free_symbols
    used = {symbol: to_value(value) for symbol, value in values.items() if symbol in present}
    if not used:
        return expression
    for symbol, value in used.items():
        PARTS_OF_A_VALUE.check(size_of(value, {}).nodes, f"the formula given for '{symbol}'")
    try:
        return _Rebuilder(used, Calculator(_ROOM_FOR_VALUES)).rebuild(expression)
    except ModelError as error:
        settings = ", ".join(f"{to_text(old)} = {to_text(new)}" for old, new in used.items())
        raise ModelError(
            f"cannot evaluate {excerpt(to_text(expression))} at {excerpt(settings)}: {error}"
        ) from None


def _question_raised_point(whole: str, fraction: str) -> None:
    """Older British books print 0.5 as 0·5. Nobody writes a product with a leading zero."""
    advice = f"write {whole}.{fraction} for a decimal, or {whole}*{fraction} for a product"
    if whole == "0" or fraction[0] == "0":
        raise ModelError(f"the dot in '{whole}·{fraction}' is ambiguous; {advice}")
    warn(f"'{whole}·{fraction}' is read as a product; {advice}")


def _describe(value: object) -> str:
    if value is None or isinstance(value, complex | bytes):
        return reprlib.repr(value)
    if isinstance(value, Mapping):
        return "a table"
    return (
        "a list" if isinstance(value, list | tuple) else f"an object of type {type(value).__name__}"
    )


def _from_float(text: str, digits: int) -> sympy.Expr:
    """The decimal that a float prints as, with a warning if it is a fraction's last-place error."""
    value = parse_formula(text)
    if value.is_Rational and len(Decimal(text).as_tuple().digits) >= digits and value.q > 1:
        decimal = Fraction(value.p, value.q)
        largest = 10 ** (digits // 3)
        for guess in (decimal.limit_denominator(largest), _inverse_guess(decimal, largest)):
            if guess != decimal and abs(guess / decimal - 1) < Fraction(10, 10**digits):
                warn(
                    f"{text} is taken as exactly that decimal, but it looks like a rounded "
                    f'fraction; write "{guess}", in quotes, if that is what you mean'
                )
                break
    return value


def _inverse_guess(decimal: Fraction, largest: int) -> Fraction:
    """A small rate's reciprocal, such as 1/3000000, has a denominator too large to search for."""
    inverse = (1 / decimal).limit_denominator(10)
    return 1 / inverse if 0 < abs(inverse) < largest**2 else decimal


class _Rebuilder:
    """Builds an expression again from its leaves, through a Calculator."""

    def __init__(self, values: Mapping[sympy.Symbol, sympy.Expr], calculator: Calculator) -> None:
        self.rebuilt: dict[int, sympy.Basic] = {}
        self.values = values
        self.calculator = calculator
        self.operations: dict[type, Callable[..., sympy.Expr]] = {
            sympy.Add: lambda *terms: calculator.add(terms),
            sympy.Mul: lambda *factors: calculator.multiply(factors),
            sympy.Pow: calculator.power,
            sympy.log: self.log,
            sympy.UnevaluatedExpr: lambda *wrapped: wrapped[0],
            **{
                getattr(sympy, name): functools.partial(FUNCTIONS[name.lower()][1], calculator)
                for name in _GUARDED.split()
            },
        }

    def rebuild(self, node: sympy.Basic, depth: int = 0) -> sympy.Basic:
        if isinstance(node, Jobs | sympy.CRootOf):
            return node
        if not node.args:
            return self.leaf(node)
        BRACKETS.check(depth, "nesting its operations")
        if node.is_Piecewise:
            return self.piecewise(node, depth + 1)
        if isinstance(node, sympy.Sum | sympy.Product | sympy.RootSum | sympy.hyper):
            return self.series(node, depth + 1)
        # Shared subexpressions are visited once; `node` outlives this table, so its id is safe.
        if id(node) not in self.rebuilt:
            arguments = [self.rebuild(argument, depth + 1) for argument in node.args]
            operation = self.operations.get(node.func)
            self.rebuilt[id(node)] = (
                operation(*arguments) if operation else self.calculator.apply(node.func, arguments)
            )
        return self.rebuilt[id(node)]

    def piecewise(self, node: sympy.Piecewise, depth: int) -> sympy.Expr:
        """A case that is ruled out is not evaluated, since it may well divide by zero."""
        cases = []
        for value, condition in node.args:
            test = self.rebuild(condition, depth)
            if test is not sympy.false:
                cases.append((self.rebuild(value, depth), test))
            if test is sympy.true:
                break
        return self.calculator.cases(cases)

    def series(self, node: sympy.Expr, depth: int) -> sympy.Expr:
        """A sum or product, whose own variable takes no value from outside."""

        def term(body: sympy.Expr, variable: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
            inner = _Rebuilder({**self.values, variable: value}, self.calculator)
            return inner.rebuild(body, depth)

        if isinstance(node, sympy.hyper):
            above, below = ([self.rebuild(one, depth) for one in row] for row in (node.ap, node.bq))
            return hypergeometric(self.calculator, above, below, self.rebuild(node.argument, depth))
        if isinstance(node, sympy.RootSum):
            root = node.fun.variables[0]
            polynomial = term(node.poly.as_expr(), node.poly.gen, root)
            summand = term(node.fun.expr, node.fun.variables[0], root)
            return root_sum(self.calculator, polynomial, root, summand)
        *inner, (index, low, high) = node.limits
        body = node.func(node.function, *inner) if inner else node.function
        return SERIES[node.func.__name__.lower()](
            self.calculator,
            functools.partial(term, body, index),
            index,
            self.rebuild(low, depth),
            self.rebuild(high, depth),
        )

    def log(self, value: sympy.Expr, base: sympy.Expr = sympy.E) -> sympy.Expr:
        scale = self.calculator.reciprocal(self.calculator.log(base))
        return self.calculator.multiply([self.calculator.log(value), scale])

    def leaf(self, node: sympy.Basic) -> sympy.Basic:
        if node.is_Symbol:
            return self.values.get(node, node)
        if node.is_Float:
            if node._prec == _DOUBLE_PRECISION and node == sympy.Float(float(node)):
                return to_value(float(node))
            return parse_formula(decimal_text(node) or "")
        if node is sympy.nan or node is sympy.zoo:
            raise ModelError("it is undefined, as 0/0 and 1/0 are")
        if node is sympy.I:
            raise ModelError("it is not a real number")
        return node
