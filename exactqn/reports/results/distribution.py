"""A distribution as a document: its mean, its variance and, if short, its formula."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

import sympy

from exactqn.analysis.distribution.distribution import Distribution
from exactqn.arithmetic.algebraic import factors
from exactqn.arithmetic.exact import as_exact
from exactqn.display.document import (
    Block,
    Document,
    Equation,
    Math,
    Rounded,
    WithDecimal,
    caveats,
    describe,
)
from exactqn.distributions.law import Law
from exactqn.errors import TooLargeError, UnsupportedError
from exactqn.formulas.spelling import unused_name

# Past any of these, a formula is left out.
_MOST_TERMS_SHOWN = 24
_MOST_TERMS_IN_SYMBOLS = 10
_MOST_OPERATIONS = 150
_LARGEST_NUMBER = 10**40


@describe.register(Distribution)
def distribution_document(distribution: Distribution) -> Document:
    """What the distribution does not decide is left out."""
    shown = apart(distribution)
    letter = "N" if shown.is_count else "T"
    values = {"mean": known(shown.mean), "variance": known(shown.variance)}
    blocks: list[Block] = [
        Equation(
            Math(rf"\mathrm{{{name}}}[{letter}]", text=f"{name}[{letter}]"), WithDecimal(value)
        )
        for name, value in zip(("E", "Var"), values.values(), strict=True)
        if value is not None
    ]
    point = variable_of(shown)
    is_quick = shown._ask(lambda law: law.degree()) is not None
    if is_quick and (formula := short_formula(shown, point)) is not None:
        template = r"P(N = #1)" if shown.is_count else r"P(T > #1)"
        blocks.append(Equation(Math(template, point), formula))
    cell = partial(Rounded, digits=15) if shown.digits else WithDecimal
    data = {
        "version": 1,
        "distribution": shown.subject,
        "conditions": shown.conditions,
        **({"notes": shown.notes} if shown.notes else {}),
        **{name: None if value is None else cell(value) for name, value in values.items()},
    }
    told = caveats("Assuming", shown.conditions, shown.notes)
    return Document(f"Distribution of the {shown.subject}", [*told, *blocks], json=data)


def apart(distribution: Distribution) -> Distribution:
    """A copy whose questions add nothing to the conditions of the original."""
    own = copy(distribution)
    own._basis, own._values = replace(own._basis, conditions=own.conditions), {}
    return own


def variable_of(distribution: Distribution, letter: str = "") -> sympy.Symbol:
    """A symbol for the count or the time that is none of the model's."""
    basis, is_count = distribution._basis, distribution.is_count and not letter
    name = unused_name(letter or ("k" if is_count else "t"), map(sympy.Symbol, basis.symbols))
    if is_count:
        return sympy.Symbol(name, integer=True, nonnegative=True)
    return sympy.Symbol(name, positive=True)


def short_formula(distribution: Distribution, point: sympy.Symbol) -> sympy.Expr | None:
    """A count's `pmf` or a time's `survival`, if that fits a page."""
    call = distribution.pmf if distribution.is_count else distribution.survival

    def formula() -> sympy.Expr:
        if bool(distribution._free_symbols()) and distribution._ask(_has_named_roots):
            raise TooLargeError("a sum over roots in symbols does not fit a page")
        return call(point)

    return _if_short(distribution, formula)


def _has_named_roots(law: Law) -> bool:
    _, bottom = law.rational_transform() or ((), ())
    return any(len(factor) > 3 for factor, _ in factors(list(map(as_exact, bottom))))


def short_transform(distribution: Distribution, point: sympy.Symbol) -> sympy.Expr | None:
    """The same for the transform. Where it converges goes without saying."""
    own = apart(distribution)
    return _if_short(own, lambda: own.transform(point))


def _if_short(distribution: Distribution, question: Callable[[], sympy.Expr]) -> sympy.Expr | None:
    most = _MOST_TERMS_IN_SYMBOLS if distribution._free_symbols() else _MOST_TERMS_SHOWN
    if distribution.digits or (distribution._ask(lambda law: law.degree()) or 0) > most:
        return None
    if (formula := known(question)) is None or sympy.count_ops(formula) > _MOST_OPERATIONS:
        return None
    heights = (max(abs(one.p), one.q) for one in formula.atoms(sympy.Rational))
    return formula if max(heights, default=0) < _LARGEST_NUMBER else None


def known(question: Callable[[], sympy.Expr]) -> sympy.Expr | None:
    try:
        return question()
    except (UnsupportedError, TooLargeError):
        return None
