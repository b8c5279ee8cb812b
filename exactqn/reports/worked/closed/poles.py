"""The normalizing constant from its generating function and the partial fractions of that."""

from collections.abc import Iterator

import sympy

from exactqn.arithmetic.exact import ONE, Number, as_exact
from exactqn.arithmetic.series import Series
from exactqn.display.document import Block, Equation, Heading, Inline, Math, Paragraph, said
from exactqn.display.forms.truncated_exponential import TRUNCATED_EXPONENTIAL
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import Notation, added, enclosed, flat, joined, power, times
from exactqn.solvers.closed.constants.assembly import single_chain_numerator
from exactqn.solvers.closed.constants.partial_fractions import PartialFractions, decompose
from exactqn.solvers.generating import GeneratingFunction

_Z = Math("z")
_MOST_FACTORS = 12


def pole_steps(
    function: GeneratingFunction, jobs: sympy.Expr, are_equal: bool, notation: Notation
) -> Iterator[Block]:
    has_delay = function.delay[0] != 0
    yield Heading("The generating function")
    several = ", and several servers bring the series of one at full speed times a polynomial"
    yield said(
        r"A sum of products is a convolution, so $g(z) = \sum_n G(n) \, z^n$ is the product of "
        r"the series of the factors. A single server brings $1/(1 - D_i \, z)$"
        + r", a delay $D$ brings $\exp(D \, z)$" * has_delay
        + f"{several * bool(function.polynomials)}:"
    )
    delay = Math(r"\exp\left(#1\right)", times(notation.value(function.delay[0]), _Z))
    numerator = single_chain_numerator(function, None, as_exact)
    top = _polynomial(numerator, notation)
    if has_delay:
        top = delay if len(numerator) == 1 else Math(r"#1 \left(#2\right)", delay, top)
    poles = [(pole.demands[0], notation.value(ONE * pole.multiplicity)) for pole in function.poles]
    factors = [
        Math(r"\cdots") if pole is None else _pole(*pole, notation, alone=len(poles) == 1)
        for pole in excerpts.excerpt(poles, _MOST_FACTORS)
    ]
    yield Equation(
        Math("g(z)"), Math(r"\frac{#1}{#2}", top, joined(" ", factors)) if poles else top
    )
    if are_equal or not poles:
        series = "binomial" if poles else "exponential"
        yield said(f"The {series} series gives the coefficient of $z^N$ at once.")
        return
    fractions = decompose(function)
    if len(poles) > 1 or len(numerator) > 1:
        yield Heading("Partial fractions")
        yield from _fraction_steps(fractions, delay, notation)
    yield from _coefficient_steps(fractions, jobs, notation)


def _polynomial(coefficients: Series, notation: Notation) -> Inline:
    monomials = [1, _Z, *(Math("z^{#1}", degree) for degree in range(2, len(coefficients)))]
    return _combination(list(zip(map(notation.value, coefficients), monomials, strict=False)))


def _combination(terms: list[tuple[sympy.Expr, Inline]], as_fractions: bool = False) -> Inline:
    """Σ coefficient·item, or Σ coefficient/item, with each minus sign in front of its term."""
    parts: list[Inline] = []
    for term in excerpts.excerpt([term for term in terms if term[0] != 0], _MOST_FACTORS):
        if term is None:
            parts.append(Math(r"+ \cdots"))
            continue
        coefficient, item = term
        is_negative = bool(coefficient.as_coeff_Mul()[0].is_negative)
        size = -coefficient if is_negative else coefficient
        body: Inline
        if as_fractions and item != 1 and size.is_Rational:
            body = Math(r"\frac{#1}{#2}", flat(size), item)
        else:
            body = times(size, Math(r"\frac{1}{#1}", item) if as_fractions and item != 1 else item)
        parts.append(Math("- #1" if is_negative else "+ #1" if parts else "#1", body))
    return joined(" ", parts) if parts else sympy.S.Zero


def _pole(demand: Number, order: Inline, notation: Notation, alone: bool) -> Math:
    difference = Math("1 - #1", times(enclosed(notation.value(demand)), _Z))
    if order == 1:
        return difference if alone else Math(r"\left(#1\right)", difference)
    return Math(r"\left(#1\right)^{#2}", difference, order)


def _fraction_steps(
    fractions: PartialFractions, delay: Math, notation: Notation
) -> Iterator[Block]:
    yield Paragraph("Split the rational part into one term for each power of each pole:")
    terms: list[tuple[sympy.Expr, Inline]] = [
        (notation.value(residue), _pole(demand, order, notation, alone=True))
        for demand, residues in fractions.residues.items()
        for order, residue in enumerate(residues, 1)
    ]
    total = _combination(terms, as_fractions=True)
    if any(coefficient != 0 for coefficient in fractions.polynomial):
        total = added(
            [total, Math(r"\left(#1\right)", _polynomial(fractions.polynomial, notation))]
        )
    left = Math("g(z)") if fractions.delay == 0 else Math(r"\frac{g(z)}{#1}", delay)
    yield Equation(left, total)


def _coefficient_steps(
    fractions: PartialFractions, jobs: sympy.Expr, notation: Notation
) -> Iterator[Block]:
    is_simple = all(len(residues) == 1 for residues in fractions.residues.values())
    has_delay = fractions.delay != 0
    pole = r"1 - D \, z" if is_simple else r"(1 - D \, z)^k"
    pole = f"({pole})" if is_simple else pole
    if has_delay:
        source = rf"\exp(Y \, z)/{pole}"
        coefficient = (
            r"D^N \operatorname{e}_N(Y/D)"
            if is_simple
            else r"\sum_{j=0}^{N} \binom{j + k - 1}{j} \, D^j \, Y^{N - j}/(N - j)!"
        )
    else:
        source = f"1/{pole}"
        coefficient = "D^N" if is_simple else r"\binom{N + k - 1}{N} \, D^N"
    words = f"The coefficient of $z^N$ in ${source}$ is ${coefficient}$"
    if has_delay and is_simple:
        words += f", where ${TRUNCATED_EXPONENTIAL}$ is the truncated exponential series"
    has_polynomial = any(coefficient != 0 for coefficient in fractions.polynomial)
    if has_polynomial:
        rest = (
            "adds terms of the exponential series" if has_delay else "matters only up to its degree"
        )
        words += f". The polynomial {rest}"
    if has_polynomial or not is_simple:
        yield said(f"{words}. Adding up the terms gives $G(N)$.")
        return
    yield said(f"{words}. Term by term,")
    terms: list[tuple[sympy.Expr, Inline]] = []
    for demand, (residue,) in fractions.residues.items():
        item = power(notation.value(demand), jobs)
        if has_delay:
            ratio = notation.value(fractions.delay / demand)
            item = times(item, Math(r"\operatorname{e}_{#1}\!\left(#2\right)", jobs, ratio))
        terms.append((notation.value(residue), item))
    yield Equation(Math("G(#1)", jobs), _combination(terms))
