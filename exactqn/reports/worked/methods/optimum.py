"""How an optimum is found: from the zeros of a derivative, or by comparing counts."""

from collections.abc import Iterator

import sympy

from exactqn.analysis.questions.derivative import tidy_derivative
from exactqn.analysis.search.optimum import Contender, Optimum
from exactqn.arithmetic.enclosures import Enclosed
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
    listed,
)
from exactqn.formulas.text import to_text
from exactqn.model.questions.question import Metric
from exactqn.model.questions.vocabulary import BOOK_NAMES
from exactqn.reports.results.search import goal, outcome_blocks
from exactqn.reports.worked.answers import written
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.network import worked_model

_MOST_ROWS = 15
_LONGEST_FORMULA = 400


@worked.register
def _steps(optimum: Optimum, options: Options) -> Worked:
    seeking = Paragraph("We seek ", *goal(optimum, _objective(optimum)), ".")
    blocks: list[Block] = [Heading("The search"), seeking]
    if optimum._real and optimum._formula is not None:
        blocks += _by_derivative(optimum, optimum._real, optimum._formula)
    elif optimum._contenders:
        blocks.append(
            Paragraph("The model is solved at each valid choice, and the values compared:")
        )
        blocks += _compared(optimum)
    blocks += [Heading("The result"), *outcome_blocks(optimum)]
    own = () if optimum.objective is None else optimum.objective.free_symbols
    model = optimum._trial.model
    return worked_model(model, "the optimum", blocks, options, optimum.conditions, own)


def _objective(optimum: Optimum) -> Inline:
    """As a book would set it, if all its parts have the books' names; else as it was typed."""
    question = optimum._trial._objective
    assert question
    letters = {Metric(metric): name for name, metric in BOOK_NAMES.items()}
    if not all(part in letters for part in question.parts.values()):
        return question.text
    names = {
        key: Math(letters[part].replace("q", "_q"), text=letters[part])
        for key, part in question.parts.items()
        if isinstance(part, Metric)
    }
    return Math("#1", written(question.formula, names), text=question.text)


def _by_derivative(optimum: Optimum, name: str, formula: sympy.Expr) -> Iterator[Block]:
    variable, validity = optimum._trial.symbol(name), list(optimum._validity)
    taken = {one.name for one in formula.free_symbols}
    letter = next((one for one in "fFgh" if one not in taken), "f")
    counts = [
        sympy.Eq(optimum._trial.symbol(key), value, evaluate=False)
        for key, value in optimum.values.items()
        if key != name
    ]
    if counts:
        yield Paragraph("Each choice is treated alike. The best is ", *listed(counts), ".")
    bounds = [one for one in validity if one.has(variable)]
    where = [", which is valid for ", *listed(bounds)] if bounds else []
    if formula.has(Enclosed):
        yield Paragraph("The objective has no closed form in ", variable, *where, ".")
    elif len(to_text(formula)) > _LONGEST_FORMULA:
        yield Paragraph("The objective is a long formula in ", variable, *where, ".")
    else:
        yield Paragraph(
            "Solving the model gives the objective as a formula in ", variable, *where, ":"
        )
        yield Equation(Math(f"{letter}(#1)", variable), formula)
        slope = tidy_derivative(formula, variable, validity)
        if len(to_text(slope)) <= _LONGEST_FORMULA:
            yield Equation(Math(f"{letter}'(#1)", variable, text=f"{letter}'({name})"), slope)
    if optimum._contenders:
        yield Paragraph(
            "An optimum lies where the derivative is 0, or at an end or a border of the valid "
            "values, and no open end does better. These are the places that can be best:"
        )
        yield from _compared(optimum)
    elif optimum._is_at_end:
        yield Paragraph(
            "The derivative keeps its sign, so the optimum is at an end of the valid values."
        )
    else:
        before, after = ("negative", "positive")[:: 1 if optimum._is_minimum else -1]
        yield Paragraph(
            f"Among the valid values the derivative is 0 only once. It is {before} before that "
            f"and {after} after it, so that optimum is global."
        )


def _compared(optimum: Optimum) -> Iterator[Block]:
    """The rows around the best."""
    contenders = optimum._contenders
    best = next((at for at, one in enumerate(contenders) if one.values == optimum.values), 0)
    first = max(0, min(best - _MOST_ROWS // 2, len(contenders) - _MOST_ROWS))
    near = contenders[first : first + _MOST_ROWS]
    if optimum._real:
        near.sort(key=lambda one: sympy.N(one.values[optimum._real or ""]))

    def row(one: Contender) -> list[Cell]:
        values = (value if value.is_Rational else Rounded(value) for value in one.values.values())
        is_best = one.values == optimum.values or one.values in optimum.ties
        return [*values, Rounded(one.objective), "best" if is_best else None]

    names = list(map(optimum._trial.symbol, optimum.values))
    yield Table([*names, _objective(optimum), None], list(map(row, near)), key_columns=len(names))
    if len(near) < len(contenders):
        yield Paragraph(f"The other {len(contenders) - len(near)} are not shown.")
