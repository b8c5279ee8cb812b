"""The functions of the formula language, each under the limits of a `Calculator`."""

from collections.abc import Callable, Sequence
from functools import partial

import sympy
from flint import fmpq, fmpq_poly

from exactqn.arithmetic.algebraic import RootSum, complex_roots
from exactqn.arithmetic.roots import real_root
from exactqn.budget.formulas import NAMED_ROOTS, SUMMED_TERMS
from exactqn.errors import ModelError
from exactqn.formulas.guarded import Calculator
from exactqn.formulas.size import degree_bound

Function = Callable[..., sympy.Expr]
"""Takes a calculator, and then the arguments."""


def _plain(function: type) -> Function:
    """A function that costs little unless an argument is astronomical."""

    def compute(calculator: Calculator, *arguments: sympy.Expr) -> sympy.Expr:
        calculator.require_finite(*arguments)
        for argument in arguments:
            if not argument.is_Rational or function not in _EASY_FOR_RATIONALS:
                calculator.admit_exponential(argument)
        calculator.spend(100)
        try:
            return calculator.apply(function, arguments)
        except ArithmeticError as error:
            raise ModelError(f"{function.__name__} cannot be worked out there ({error})") from None

    return compute


_EASY_FOR_RATIONALS = (sympy.floor, sympy.ceiling, sympy.Abs, sympy.Mod)


def _gamma(calculator: Calculator, value: sympy.Expr) -> sympy.Expr:
    if value.is_number and not value.is_Integer:
        return calculator.uppergamma(value, sympy.S.Zero)
    return calculator.factorial(value - 1)


def _lowergamma(calculator: Calculator, order: sympy.Expr, end: sympy.Expr) -> sympy.Expr:
    if order.is_nonpositive:
        raise ModelError("lowergamma needs a positive first argument")
    upper = calculator.uppergamma(order, end)
    if order.is_Integer:
        return calculator.add([calculator.factorial(order - 1), -upper])
    return calculator.apply(sympy.lowergamma, (order, end))


def _exponential_integral(
    calculator: Calculator, order: sympy.Expr, value: sympy.Expr
) -> sympy.Expr:
    calculator.require_finite(order, value)
    calculator.admit_exponential(value)
    if order.is_number:
        calculator.admit_expansion(order, value, "expint")
    return calculator.apply(sympy.expint, (order, value))


def _erlang_b(calculator: Calculator, servers: sympy.Expr, load: sympy.Expr) -> sympy.Expr:
    """(a^c/c!) / Σ a^k/k! over k ≤ c, where the sum is e^a·Γ(c + 1, a)/c!."""
    calculator.require_finite(servers, load)
    if servers.is_negative or load.is_negative:
        raise ModelError("Erlang's formulas need servers and a load of at least 0")
    whole = calculator.multiply([calculator.exp(load), calculator.uppergamma(servers + 1, load)])
    return calculator.multiply([calculator.power(load, servers), calculator.reciprocal(whole)])


def _erlang_c(calculator: Calculator, servers: sympy.Expr, load: sympy.Expr) -> sympy.Expr:
    loss = _erlang_b(calculator, servers, load)
    if servers.is_number and load.is_number and (servers - load).is_negative:
        raise ModelError("erlang_c(c, a) needs a load a of at most the servers c")
    below = calculator.add([servers, -load, calculator.multiply([load, loss])])
    return calculator.multiply([servers, loss, calculator.reciprocal(below)])


def _polynomial(calculator: Calculator, formula: sympy.Expr, variable: sympy.Symbol) -> sympy.Poly:
    degree = degree_bound(formula)
    if not formula.is_polynomial(variable):
        raise ModelError("roots are those of a polynomial")
    NAMED_ROOTS.check(degree, "a polynomial of that degree")
    calculator.spend(20 * degree**2)
    polynomial = sympy.Poly(formula, variable)
    if polynomial.degree() < 1:
        raise ModelError("a constant has no roots")
    return polynomial


def _root(calculator: Calculator, formula: sympy.Expr, index: sympy.Expr) -> sympy.Expr:
    """The real roots come first, ascending from number 0."""
    if len(formula.free_symbols) == 1:
        (variable,) = formula.free_symbols
        coefficients = _polynomial(calculator, formula, variable).all_coeffs()
        is_listed = index.is_Integer and 0 <= index < len(coefficients) - 1
        if is_listed and all(one.is_Rational for one in coefficients):
            polynomial = sympy.PurePoly(coefficients, sympy.Symbol(variable.name))
            own = fmpq_poly([fmpq(one.p, one.q) for one in reversed(coefficients)])
            is_irreducible = [power for _, power in own.factor()[1]] == [1]
            if is_irreducible and complex_roots(own.coeffs())[int(index)].imag.is_zero():
                return real_root(polynomial.clear_denoms(convert=True)[1], int(index))
            return sympy.CRootOf(polynomial, int(index))
    raise ModelError(
        "rootof takes a polynomial in one name with rational coefficients, and the number of a "
        "root counted from 0, as in rootof(x^3 - x - 1, 0)"
    )


def root_sum(
    calculator: Calculator, formula: sympy.Expr, root: sympy.Symbol, term: sympy.Expr
) -> sympy.Expr:
    """The sum of `term` over all the roots of a polynomial."""
    calculator.require_finite(formula, term)
    polynomial = _polynomial(calculator, formula, root).as_expr()
    try:
        return calculator.checked(RootSum(polynomial, sympy.Lambda(root, term), root))
    except (sympy.PolynomialError, NotImplementedError) as error:
        raise ModelError(f"rootsum cannot be worked out there ({error})") from None


def hypergeometric(
    calculator: Calculator,
    above: Sequence[sympy.Expr],
    below: Sequence[sympy.Expr],
    argument: sympy.Expr,
) -> sympy.Expr:
    calculator.require_finite(*above, *below, argument)
    calculator.admit_exponential(argument)
    return calculator.apply(sympy.hyper, (tuple(above), tuple(below), argument))


def _series(
    kind: type,
    calculator: Calculator,
    term: Callable[[sympy.Expr], sympy.Expr],
    index: sympy.Symbol,
    low: sympy.Expr,
    high: sympy.Expr,
) -> sympy.Expr:
    """`term(k)` added or multiplied for k from `low` to `high`; written out between numbers."""
    if any(end.is_number and not end.is_Integer for end in (low, high)):
        raise ModelError("the ends of a sum or product must be whole numbers, and finite")
    if not (low.is_Integer and high.is_Integer):
        return calculator.checked(kind(term(index), (index, low, high)))
    SUMMED_TERMS.check(int(high - low) + 1, "a sum or product")
    calculator.spend(20 * max(int(high - low), 0))
    terms = [term(sympy.Integer(count)) for count in range(low, high + 1)]
    return calculator.add(terms) if kind is sympy.Sum else calculator.multiply(terms)


SERIES: dict[str, Function] = {
    "sum": partial(_series, sympy.Sum),
    "product": partial(_series, sympy.Product),
}

# These cannot name a symbol. Any other name is a function only before a bracket.
RESERVED = ("sqrt", "exp", "log", "min", "max", "factorial", "binomial", "uppergamma", "besseli")

FUNCTIONS: dict[str, tuple[int | None, Function]] = {
    "sqrt": (1, Calculator.sqrt),
    "exp": (1, Calculator.exp),
    "log": (1, Calculator.log),
    "min": (None, Calculator.min),
    "max": (None, Calculator.max),
    "factorial": (1, Calculator.factorial),
    "binomial": (2, Calculator.binomial),
    "uppergamma": (2, Calculator.uppergamma),
    "besseli": (2, Calculator.besseli),
    "lowergamma": (2, _lowergamma),
    "gamma": (1, _gamma),
    "erlang_b": (2, _erlang_b),
    "erlang_c": (2, _erlang_c),
    "rootof": (2, _root),
    "crootof": (2, _root),
    "kroneckerdelta": (2, _plain(sympy.KroneckerDelta)),
    "expint": (2, _exponential_integral),
    "ei": (1, _plain(sympy.Ei)),
    "pi": (0, lambda calculator: sympy.pi),
    "abs": (1, _plain(sympy.Abs)),
    "mod": (2, _plain(sympy.Mod)),
    "besselj": (2, _plain(sympy.besselj)),
    **{
        name: (1, _plain(getattr(sympy, name)))
        for name in "floor ceiling sin cos tan atan sinh cosh erf erfc re im".split()  # noqa: SIM905
    },
}
"""Name → the number of arguments, or None for any, and the function."""
