"""What `find` and `optimize` found, as documents."""

from collections.abc import Iterable, Iterator

import sympy

from exactqn.analysis.search.find import Found
from exactqn.analysis.search.optimum import Optimum
from exactqn.analysis.sweep.point import Setting
from exactqn.display.document import (
    Block,
    Cell,
    Document,
    Equation,
    Inline,
    Paragraph,
    Rounded,
    Table,
    WithDecimal,
    caveats,
    describe,
    listed,
    value_record,
)
from exactqn.formulas.text import to_text

_MOST_TIES_SHOWN = 10
_LONGEST_NUMBER = 80


def _is_long(value: object) -> bool:
    is_exact = isinstance(value, sympy.Expr) and value.is_number and not value.is_Float
    return is_exact and len(to_text(value)) > _LONGEST_NUMBER


def shown(value: sympy.Expr) -> Inline:
    """A root of a polynomial of high degree tells a reader less than its decimal does."""
    return Rounded(value, 15) if _is_long(value) else WithDecimal(value)


def _notice(values: Iterable[object]) -> list[Block]:
    notice = "Long exact values are rounded to 15 digits here; the formats json and csv give them."
    return [Paragraph(notice)] if any(map(_is_long, values)) else []


def _found_record(value: sympy.Basic) -> dict[str, object]:
    if not isinstance(value, sympy.Interval):
        return dict(value_record(value))
    ends = (("low", value.start, value.left_open), ("high", value.end, value.right_open))
    return {key: {**value_record(end), "included": not is_open} for key, end, is_open in ends}


def _stated(symbol: sympy.Symbol, value: sympy.Basic) -> Block:
    if not isinstance(value, sympy.Interval):
        return Equation(symbol, shown(value))
    parts: list[Inline] = ["Every ", symbol, " above " if value.left_open else " from "]
    parts.append(shown(value.start))
    if value.end is not sympy.oo:
        parts += [" to below " if value.right_open else " up to ", shown(value.end)]
    return Paragraph(*parts, "." if value.end is not sympy.oo or value.left_open else " on.")


@describe.register(Found)
def found_document(found: Found) -> Document:
    symbol = found._symbol
    lead = "The least " if found._is_least else "The valid "
    blocks: list[Block] = [Paragraph(lead, symbol, f" with {found.condition}:")] if found else []
    rows: list[list[Cell]] = []
    for value, conditions in zip(found, found.conditions_by_value, strict=True):
        blocks += [_stated(symbol, value), *caveats("That assumes", conditions, ())]
        is_interval = isinstance(value, sympy.Interval)
        ends = {"low": value.start, "high": value.end} if is_interval else {"value": value}
        rows += [[found.name, kind, *value_record(end).values()] for kind, end in ends.items()]
    data = {
        "version": 1,
        "name": found.name,
        "condition": found.condition,
        "values": [
            {**_found_record(value), "conditions": conditions}
            for value, conditions in zip(found, found.conditions_by_value, strict=True)
        ],
        "conditions": found.conditions,
        "notes": found.notes,
    }
    blocks += [*caveats("", (), found.notes), *_notice(one for row in rows for one in row)]
    return Document(found._title, blocks, data, Table(["name", "kind", "exact", "decimal"], rows))


def goal(optimum: Optimum, objective: Inline | None = None) -> tuple[Inline, ...]:
    """As in "the least 12*c + 30*Lq, subject to Wq <= 1". By default the objective is as typed."""
    trial = optimum._trial
    constraint = f", subject to {trial.condition}" if trial.condition else ""
    shown = trial.objective or "" if objective is None else objective
    return f"the {'least' if optimum._is_minimum else 'greatest'} ", shown, constraint


def setting_of(optimum: Optimum, values: Setting) -> tuple[Inline, ...]:
    symbol = optimum._trial.symbol
    return listed(sympy.Eq(symbol(name), one, evaluate=False) for name, one in values.items())


def outcome_blocks(optimum: Optimum) -> Iterator[Block]:
    if optimum.objective is None:
        yield Paragraph(optimum.message or "")
        return
    for name, value in optimum.values.items():
        yield Equation(optimum._trial.symbol(name), shown(value))
    yield Equation("minimum" if optimum._is_minimum else "maximum", shown(optimum.objective))
    for tie in optimum.ties[:_MOST_TIES_SHOWN]:
        yield Paragraph("Just as good: ", *setting_of(optimum, tie), ".")
    if len(optimum.ties) > _MOST_TIES_SHOWN:
        yield Paragraph(f"There are {len(optimum.ties) - _MOST_TIES_SHOWN} more ties.")
    yield from caveats("Assuming", optimum.conditions, optimum.notes)


@describe.register(Optimum)
def optimum_document(optimum: Optimum) -> Document:
    def records(values: Setting) -> dict[str, dict[str, Cell]]:
        return {name: value_record(value) for name, value in values.items()}

    objective = optimum.objective
    data = {
        "version": 1,
        "minimize" if optimum._is_minimum else "maximize": optimum._trial.objective,
        "subject_to": optimum._trial.condition,
        "status": optimum.status,
        "message": optimum.message,
        "values": records(optimum.values),
        "objective": None if objective is None else value_record(objective),
        "ties": list(map(records, optimum.ties)),
        "conditions": optimum.conditions,
        "notes": optimum.notes,
    }
    best = None if objective is None else WithDecimal(objective)
    rows: list[list[Cell]] = [
        [optimum.status, *map(WithDecimal, values.values()), best]
        for values in (optimum.values, *optimum.ties)
    ]
    blocks = [Paragraph("Seeking ", *goal(optimum), "."), *outcome_blocks(optimum)]
    blocks += _notice([*optimum.values.values(), objective])
    table = Table(["status", *optimum.values, "objective"], rows)
    return Document(optimum._trial.model.title, blocks, data, table)
