"""Derivatives of questions, as formulas or at the values of `parameters`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import sympy
from flint import fmpq
from sympy.core.relational import Relational

from exactqn.analysis.questions.answerer import Answerer
from exactqn.analysis.questions.evaluation import USUAL_DIGITS, answer
from exactqn.arithmetic.algebraic import factors, real_roots, reduced
from exactqn.arithmetic.balls import certify
from exactqn.arithmetic.enclosures import Enclosed
from exactqn.arithmetic.exact import ZERO, Exact, RationalFunction, exact, to_sympy
from exactqn.arithmetic.signs import sign
from exactqn.arithmetic.special import LeastRoot, implicit_roots, with_gamma_series
from exactqn.arithmetic.tangent import Contact, to_first_order
from exactqn.errors import ExactQNError, ModelError, TooLargeError, UnsupportedError
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import present
from exactqn.formulas.values import substitute
from exactqn.model.kinds import Model
from exactqn.model.questions.question import TIMES, Metric, Question, read_question
from exactqn.model.questions.vocabulary import Vocabulary
from exactqn.model.reading import name_of
from exactqn.model.stated import vocabulary_of

_WITHOUT_FORMULA = (sympy.Derivative, sympy.Subs, sympy.meijerg, sympy.polygamma)


def derivative_of(solution: Answerer, text: str, given: object) -> sympy.Expr:
    """Where the symbol has a value, the model is solved again with that one symbol left in."""
    vocabulary = vocabulary_of(solution._model)
    asked = read_question(text, vocabulary)
    own = asked.own_symbols
    if isinstance(given, str | sympy.Symbol) and name_of(given) in own:
        name, symbol = name_of(given), own[name_of(given)]
    else:
        name = vocabulary.find_symbol(given)
        symbol = vocabulary.symbols[name]
    value = vocabulary.defaults.get(symbol)
    if symbol.is_integer:
        raise _count_error(name)
    is_number = value is not None and not own and _has_all_values(vocabulary)
    with (
        needing_formula("a derivative", name, "the difference of two values approximates it"),
        implicit_roots(is_number),
    ):
        if value is None:
            exactly = solution._solved(solution._model, None) if solution.digits else solution
            formula, conditions = answer(exactly, asked), exactly.conditions
        else:
            formula, conditions = _around(solution, asked, name, value)
    symbol = next((one for one in formula.free_symbols if name_of(one) == name), symbol)
    if symbol.is_integer:
        raise _count_error(name)
    if formula.has(sympy.Float):
        raise UnsupportedError("the quantile of a time has no formula to take the derivative of")
    if value is None:
        slope = tidy_derivative(formula, symbol, conditions)
    else:
        formula = with_gamma_series(formula, symbol) if is_number else formula
        slope = _at_value(formula, symbol, value, conditions)
        solution._assume(_left_open(conditions, symbol, value))
    digits = solution.digits or (USUAL_DIGITS if slope.has(Enclosed) else None)
    return certify(lambda: slope, digits) if digits else slope


def _around(
    solution: Answerer, asked: Question, name: str, value: sympy.Expr
) -> tuple[sympy.Expr, list[sympy.Basic]]:
    """A formula in the symbol that is right to first order at the value, and its conditions."""
    model = with_free_symbols(solution._model, [name])
    vocabulary = vocabulary_of(model)
    question = read_question(asked.text, vocabulary)

    def solved(contact: Contact | None) -> tuple[sympy.Expr, list[sympy.Basic]]:
        with to_first_order(contact):
            exactly = solution._solved(model, None)
            return answer(exactly, question), exactly.conditions

    if value.is_Rational and _is_smooth_in_weights(question):
        # Where the question itself divides by 0, tangents would give a limit, and a wrong one.
        with implicit_roots(False):
            answer(solution, asked)
        # A solver that tests an identity, such as product form, finds that tangents break it.
        with suppress(UnsupportedError):
            return solved(Contact(vocabulary.symbols[name], fmpq(value.p, value.q)))
    return solved(None)


def _has_all_values(vocabulary: Vocabulary) -> bool:
    return all(one in vocabulary.defaults for one in vocabulary.symbols.values())


def _is_smooth_in_weights(question: Question) -> bool:
    """The law of a time may divide by differences of rates, which may be 0 at the value."""
    random, means = (
        {one.metric for one in row.values() if isinstance(one, Metric)}
        for row in (question.variables, question.parts)
    )
    return random.isdisjoint(TIMES) and "response_time_variance" not in means


def _count_error(name: str) -> ModelError:
    return ModelError(
        f"'{name}' is a count, so there is no derivative in it; sweep over it, or subtract the "
        "values at two counts"
    )


@contextmanager
def needing_formula(work: str, name: str, way_on: str) -> Iterator[None]:
    """A solver's own remedies, such as `digits`, would not give a formula, and are left out."""
    try:
        yield
    except (UnsupportedError, TooLargeError) as error:
        finding, *remedies = str(error).split("; ")
        lifting = [one for one in remedies if "force=True" in one]
        reasons = [f"{work} needs a formula in '{name}', but {finding}", way_on, *lifting[-1:]]
        raise type(error)("; ".join(reasons)) from None


def with_free_symbols(model: Model, names: Iterable[str]) -> Model:
    """The model without the `parameters` of these names. Those written in them follow them."""
    vocabulary = vocabulary_of(model)
    freed = [name for name in names if vocabulary.symbols[name] in vocabulary.defaults]
    return model.subs({name: vocabulary.symbols[name] for name in freed}) if freed else model


def _left_open(
    conditions: list[sympy.Basic], symbol: sympy.Symbol, value: sympy.Expr
) -> list[sympy.Basic]:
    return [one for one in (substitute(c, {symbol: value}) for c in conditions) if one.free_symbols]


def _at_value(
    formula: sympy.Expr, symbol: sympy.Symbol, value: sympy.Expr, conditions: list[sympy.Basic]
) -> sympy.Expr:
    place = f"{symbol.name} = {to_text(value)}"
    for condition in conditions:
        # A formula that is continuous there also holds at the one value that it excludes.
        if (
            not isinstance(condition, sympy.Ne)
            and substitute(condition, {symbol: value}) == sympy.false
        ):
            raise UnsupportedError(
                f"the formula in '{symbol.name}' assumes {to_text(condition)}, which fails at "
                f"{place}, so it does not give the derivative there"
            )
    slope = differentiate(exact(_branch(formula, symbol, value)), symbol)
    try:
        return present(_put_in(slope, symbol, value), conditions)
    except (ExactQNError, ZeroDivisionError):
        raise UnsupportedError(
            f"the formula in '{symbol.name}' gives no derivative at {place}, where it is singular"
        ) from None


def _put_in(number: Exact, symbol: sympy.Symbol, value: sympy.Expr) -> Exact:
    if value.is_Rational and (contact := Contact(symbol, fmpq(value.p, value.q))).covers(number):
        return contact.parts(number)[0]
    placed = substitute(present(number), {symbol: value})
    return reduced(exact(placed.replace(lambda one: isinstance(one, LeastRoot), _algebraic)))


def _algebraic(root: LeastRoot) -> sympy.Expr:
    """As the root of a polynomial, where it is one."""
    z = root.args[0].variables[0]
    excess = sympy.numer(sympy.together(root.args[0](z, *root.args[1:]) - z))
    polynomial = excess.as_poly(z, domain=sympy.QQ) if excess.is_polynomial(z) else None
    if polynomial is None:
        return root
    parts = factors([exact(one) for one in reversed(polynomial.all_coeffs())])
    roots = (one for part, _ in parts for one in real_roots(part))
    return next(to_sympy(one) for one in roots if sign(one) == 1 == sign(1 - one))


def _branch(formula: sympy.Expr, symbol: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
    """The formula with the cases chosen that hold around the value."""
    formula = with_cases(formula, symbol)
    truths = {}
    for relation in formula.atoms(Relational):
        if relation.has(symbol):
            side = sign(exact(substitute(relation.lhs - relation.rhs, {symbol: value})))
            if not side:
                raise UnsupportedError(
                    f"the formula changes at the border of {to_text(relation)}, and "
                    f"{symbol.name} = {to_text(value)} may lie on it; take a value on one side"
                )
            truths[relation] = relation.func(side, 0)
    return formula.xreplace(truths)


def with_cases(formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """Each min, max and abs of the symbol written as cases."""
    return formula.replace(
        lambda part: isinstance(part, sympy.Min | sympy.Max | sympy.Abs) and part.has(symbol),
        lambda part: (
            sympy.Piecewise((part.args[0], part.args[0] >= 0), (-part.args[0], True))
            if isinstance(part, sympy.Abs)
            else part.rewrite(sympy.Piecewise)
        ),
    )


def tidy_derivative(
    formula: sympy.Expr, symbol: sympy.Symbol, conditions: list[sympy.Basic]
) -> sympy.Expr:
    """With cases, the derivative of each, which holds away from their borders."""
    formula = with_cases(formula, symbol)
    if any(part.has(symbol) for part in formula.atoms(sympy.Piecewise)):
        folded = sympy.piecewise_fold(formula)
        if folded.is_Piecewise:
            cases = [
                (tidy_derivative(case, symbol, conditions), test) for case, test in folded.args
            ]
            return sympy.Piecewise(*cases)
        formula = folded
    whole = present(differentiate(exact(formula), symbol), conditions)
    if not formula.is_Add:
        return whole
    terms = (present(differentiate(exact(term), symbol), conditions) for term in formula.args)
    return min(whole, sympy.Add(*terms), key=sympy.count_ops)


def differentiate(number: Exact, symbol: sympy.Symbol) -> Exact:
    """By the chain rule through the generators, so that the polynomials stay with flint."""
    if not isinstance(number, RationalFunction):
        return ZERO
    ring, top, bottom = number.ring, number.numerator, number.denominator
    slope = ZERO
    for generator in number.generators():
        if symbol in generator.free_symbols:
            index = ring.generators.index(generator)
            outer = top.derivative(index) * bottom - top * bottom.derivative(index)
            slope = slope + ring.fraction(outer, bottom**2) * exact(_inner(generator, symbol))
    return slope


def _inner(generator: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    # sympy would take the roots in such a sum for constants.
    has_moving_roots = any(part.poly.has(symbol) for part in generator.atoms(sympy.RootSum))
    if has_moving_roots or (slope := generator.diff(symbol)).has(*_WITHOUT_FORMULA):
        raise UnsupportedError(
            f"no formula is known for the derivative of {to_text(generator)} in '{symbol.name}'"
        )
    return slope
