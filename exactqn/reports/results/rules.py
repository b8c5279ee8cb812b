"""A rule model in tables, as the user stated it; and its solution's answers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy

from exactqn.analysis.quantity import Quantity, throughputs_of
from exactqn.analysis.rules.solution import RuleSolution
from exactqn.display.document import (
    Block,
    Cell,
    Document,
    Inline,
    Math,
    Table,
    WithDecimal,
    describe,
    listed,
    said,
    tabulate,
)
from exactqn.errors import UnsupportedError
from exactqn.model.rules.rules import Rules, system_of
from exactqn.reports.results.network import counted, defaults_of
from exactqn.reports.results.solution import document_of


@describe.register(Rules)
def rules_document(rules: Rules) -> Document:
    system, stated = system_of(rules), rules._keys
    symbols = rules._vocabulary.variables
    summary = said(
        "A Markov chain of #1 and #2.",
        counted(len(system.variables), "variable"),
        counted(len(system.rules), "rule"),
    )
    starts = {one.name: one.start for one in system.variables} | stated.get("start", {})
    ranges: list[list[Cell]] = [
        [symbols[name], *ends, starts[name]] for name, ends in stated["variables"].items()
    ]
    rows: list[list[Cell]] = [
        [
            rule.get("name", str(number)),
            event_cell(rule.get("when", sympy.true)),
            rule["rate"],
            listed(_assignments(rule["to"], symbols), ", ") or "nothing",
        ]
        for number, rule in enumerate(stated["transitions"], 1)
    ]
    blocks: list[Block] = [
        summary,
        Table(["variable", "from", "to", "start"], ranges),
        Table(["rule", "when", "rate", "change"], rows),
    ]
    return Document(rules.title, [*blocks, *defaults_of(rules)])


def event_cell(event: sympy.Basic) -> tuple[Inline, ...]:
    """An event with its connectives in words."""
    if event.func not in (sympy.And, sympy.Or):
        return ({sympy.true: "always", sympy.false: "never"}.get(event, event),)
    parts: list[Inline] = []
    for part in event.args:
        inner = event_cell(part)
        parts += [" and " if event.func is sympy.And else " or "]
        parts += ["(", *inner, ")"] if len(inner) > 1 else inner
    return tuple(parts[1:])


def _assignments(to: Mapping[str, sympy.Expr], symbols: Mapping[str, sympy.Symbol]) -> list[Inline]:
    return [Math(r"#1 \to #2", symbols[name], value) for name, value in to.items()]


def usual_questions(rules: Rules) -> list[str]:
    """What a report shows unless others are asked for."""
    means = [f"{kind}({name})" for name in rules.variables for kind in ("mean", "variance")]
    return means + throughputs_of(rules._vocabulary.rules)


def answers_of(
    solution: RuleSolution, questions: Sequence[str] | None
) -> dict[str, sympy.Expr | None]:
    """Only a question that was asked by name is worth a refusal."""
    if questions:
        return {question: solution.evaluate(question) for question in questions}
    answers = dict.fromkeys(usual_questions(solution.model))
    for question in answers:
        with suppress(UnsupportedError):
            answers[question] = solution.evaluate(question)
    return answers


@tabulate.register(RuleSolution)
def answers_table(solution: RuleSolution) -> Table:
    answers = answers_of(solution, None).items()
    rows = [[question, None if one is None else WithDecimal(one)] for question, one in answers]
    return Table(["metric", "value"], rows)


@describe.register(RuleSolution)
def rule_solution_document(solution: RuleSolution) -> Document:
    """The means, the variances and the throughputs."""
    answers = {Quantity(question): one for question, one in answers_of(solution, None).items()}
    return document_of(solution, answers, [answers_table(solution)])
