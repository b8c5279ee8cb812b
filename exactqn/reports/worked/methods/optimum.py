"""How an optimum is found: from the zeros of a derivative, or by comparing counts."""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import cast

import sympy

from exactqn.analysis.quantity import Quantity
from exactqn.analysis.questions.answers import Answers
from exactqn.analysis.questions.derivative import tidy_derivative
from exactqn.analysis.search.optimum import Contender, Optimum
from exactqn.analysis.sweep.point import Setting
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
    for_people,
    listed,
    said,
)
from exactqn.display.plain import few_digits, plain
from exactqn.errors import ExactQNError
from exactqn.formulas.text import to_text
from exactqn.model.questions.question import Metric, Part, put_values
from exactqn.model.questions.vocabulary import BOOK_NAMES
from exactqn.reports.results.search import goal, outcome_blocks, setting_of
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.network import worked_model
from exactqn.reports.worked.written import written

_BOOK_LETTERS = {Metric(metric): name for name, metric in BOOK_NAMES.items()}
_MOST_PARTS = 4
_DIGITS = 8
_MOST_ROWS = 15
_LONGEST_FORMULA = 400


@worked.register
def _steps(optimum: Optimum, options: Options) -> Worked:
    trial, example = optimum._trial, _example(optimum)
    seeking = Paragraph("We seek ", *goal(optimum, _objective(optimum)), ".")
    blocks: list[Block] = [Heading("The search"), seeking]
    if optimum._real and optimum._formula is not None:
        blocks += _by_derivative(optimum, optimum._real, optimum._formula)
    elif optimum._contenders:
        if example:
            blocks.append(
                said(
                    "The model is solved at each valid choice. Take #1.",
                    setting_of(optimum, optimum.values),
                )
            )
            blocks += [*example.blocks, Heading("The comparison")]
        blocks.append(Paragraph("The values at each valid choice are compared:"))
        blocks += _compared(optimum)
    blocks += [Heading("The result"), *outcome_blocks(optimum)]
    own = () if optimum.objective is None else optimum.objective.free_symbols
    whole = worked_model(trial.model, "the optimum", blocks, options, optimum.conditions, own)
    if example is None:
        return whole
    # The steps have numbers for what is searched, under the same letters.
    searched = {name: trial.symbol(name) for name in optimum.values}
    meanings = {
        **example.meanings,
        **{
            name: one
            for name, one in searched.items()
            if example.meanings.get(name) == optimum.values[name]
        },
    }
    return whole._replace(meanings=meanings, notation=example.notation)


def _example(optimum: Optimum) -> Worked | None:
    """The steps to the metrics that count, at the best of the listed values."""
    if optimum._real or not optimum or not (questions := _parts(optimum)):
        return None
    texts = [put_values(one, optimum.values) for one in questions]
    try:
        return worked(optimum.solution, Options(model=False, questions=texts))
    except ExactQNError:
        return None


def _parts(optimum: Optimum) -> dict[str, Inline]:
    """The metrics and statistics in the objective and the constraint, as question → heading."""
    questions = filter(None, (optimum._trial._objective, optimum._trial._condition))
    parts = (part for one in questions for part in one.parts.values())
    return {
        Quantity(*part).question() if isinstance(part, Metric) else str(part): _heading(part)
        for part in parts
    }


def _heading(part: Part) -> Inline:
    if isinstance(part, Metric) and part in _BOOK_LETTERS:
        return Math(_BOOK_LETTERS[part].replace("q", "_q"), text=_BOOK_LETTERS[part])
    return Quantity(*part).heading if isinstance(part, Metric) else str(part)


def _objective(optimum: Optimum) -> Inline:
    """As a book would set it, if all its parts have the books' names; else as it was typed."""
    question = optimum._trial._objective
    assert question
    if not all(part in _BOOK_LETTERS for part in question.parts.values()):
        return question.text
    names = {key: _heading(part) for key, part in question.parts.items()}
    return Math("#1", written(question.formula, names), text=question.text)


def _by_derivative(optimum: Optimum, name: str, formula: sympy.Expr) -> Iterator[Block]:
    variable, validity = optimum._trial.symbol(name), list(optimum._validity)
    taken = {one.name for one in formula.free_symbols}
    letter = next((one for one in "fFgh" if one not in taken), "f")
    if counts := {key: value for key, value in optimum.values.items() if key != name}:
        yield said("Each choice is treated alike. The best is #1.", setting_of(optimum, counts))
    bounds = [one for one in validity if one.has(variable)]
    where = [", which is valid for ", *listed(for_people(bounds))] if bounds else []
    low, high = optimum._interval
    upward = " up" if high is sympy.oo else " to #3"
    yield said(f"Here #1 may run from #2{upward}.", variable, low, high)
    if formula.has(Enclosed) or len(to_text(formula)) > _LONGEST_FORMULA:
        kind = "no closed form" if formula.has(Enclosed) else "a long formula"
        valid = [" It is valid for ", *listed(for_people(bounds)), "."] if bounds else []
        yield Paragraph("The objective ", Math(f"{letter}(#1)", variable), f" has {kind}.", *valid)
    else:
        yield Paragraph(
            "Solving the model gives the objective as a formula in ", variable, *where, ":"
        )
        yield Equation(Math(f"{letter}(#1)", variable), formula)
        slope = tidy_derivative(formula, variable, validity)
        if len(to_text(slope)) <= _LONGEST_FORMULA:
            yield Equation(Math(f"{letter}'(#1)", variable, text=f"{letter}'({name})"), slope)
    flat = Math(f"{letter}'(#1) = 0", variable)
    allowed = " that meet the constraint" * bool(optimum._trial.condition)
    if optimum._contenders:
        yield said(
            f"An optimum lies where #1, or at an end or a border of the valid values in that "
            f"range{allowed}, and no open end does better. "
            "Among those values, these are all such places:",
            flat,
        )
        yield from _compared(optimum)
    elif optimum._is_at_end:
        yield Paragraph(
            "The derivative keeps its sign, so the optimum is at an end of the valid values in "
            f"that range{allowed}."
        )
    else:
        before, after = ("negative", "positive")[:: 1 if optimum._is_minimum else -1]
        yield said(
            f"Among the valid values, #1 has only one root. The derivative is {before} before that "
            f"and {after} after it, so that optimum is global.",
            flat,
        )


def _compared(optimum: Optimum) -> Iterator[Block]:
    """The rows around the best."""
    contenders, real = optimum._contenders, optimum._real
    best = next((at for at, one in enumerate(contenders) if one.values == optimum.values), 0)
    first = max(0, min(best - _MOST_ROWS // 2, len(contenders) - _MOST_ROWS))
    near = contenders[first : first + _MOST_ROWS]
    if real:
        near.sort(key=lambda one: sympy.N(one.values[real]))
    objective = _objective(optimum)
    parts = {} if real else dict(islice(_parts(optimum).items(), _MOST_PARTS))
    parts = {text: one for text, one in parts.items() if plain(objective) not in (text, plain(one))}

    def row(one: Contender) -> list[Cell]:
        values = (value if value.is_Rational else Rounded(value) for value in one.values.values())
        is_best = one.values == optimum.values or one.values in optimum.ties
        remark = "best" if is_best else None if one.is_allowed else "breaks the constraint"
        return [*values, *_values_of(parts, optimum, one.values), Rounded(one.objective), remark]

    names = list(map(optimum._trial.symbol, optimum.values))
    columns = [*names, *parts.values(), objective, None]
    yield Table(columns, list(map(row, near)), key_columns=len(names))
    if len(near) < len(contenders):
        yield Paragraph(f"The other {len(contenders) - len(near)} are not shown.")


def _values_of(questions: Collection[str], optimum: Optimum, values: Setting) -> list[Cell]:
    if not questions:
        return []
    trial = optimum._trial.at(values)
    try:
        solution = cast(Answers, trial.solved(None if trial.other_symbols([*values]) else _DIGITS))
        return [few_digits(solution.evaluate(put_values(one, values))) for one in questions]
    except ExactQNError:
        return [None] * len(questions)
