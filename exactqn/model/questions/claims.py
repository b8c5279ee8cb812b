"""The rows of `expect`. A claimed value stays text, since its trailing zeros count."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import sympy

from exactqn.errors import ModelError, located
from exactqn.formulas.text import to_text
from exactqn.formulas.values import to_value
from exactqn.model.metrics import METRICS
from exactqn.model.names import brief, read_keys, read_name
from exactqn.model.questions.question import metric_or_question, put_values, read_question
from exactqn.model.questions.vocabulary import BOOK_NAMES, Vocabulary
from exactqn.model.reading import Reader, is_list, replace_symbols, to_plain

Claims = tuple[dict[str, Any], ...]

_NAMED = (*METRICS, "marginal", "normalizing_constant")


def read_claims(given: Any) -> Claims:
    if not is_list(given):
        raise ModelError(
            f"expected a list of {{metric, station, class, value}}, not {brief(given)}"
        )
    claims = []
    for number, row in enumerate(given, 1):
        with located(f"row {number}"):
            claims.append(_read_claim(row))
    return tuple(claims)


def _read_claim(given: object) -> dict[str, Any]:
    row = read_keys(given, ("metric", "station", "class", "jobs", "value"))
    if "metric" not in row or "value" not in row:
        raise ModelError("give both 'metric' and 'value'")
    row["metric"] = metric_or_question(row["metric"], _NAMED)
    if ("jobs" in row) != (row["metric"] == "marginal"):
        raise ModelError("'jobs' goes with the metric 'marginal', and with no other")
    for kind in ("station", "class"):
        if kind in row:
            row[kind] = read_name(row[kind], kind)
    if "jobs" in row:
        row["jobs"] = to_plain(Reader().value(row["jobs"]))
    value = row["value"]
    is_written = isinstance(value, str | Decimal | float)
    # A float is a decimal as printed here, so it must not be warned of as a rounded fraction.
    parsed = to_value(str(value) if is_written else value)
    row["value"] = str(value).strip() if is_written else to_text(parsed)
    return row


def substitute_claims(
    claims: Claims, symbols: Mapping[str, sympy.Symbol], values: Mapping[sympy.Symbol, sympy.Expr]
) -> Claims:
    """The claims with values put into their formulas."""
    rows = [dict(row) for row in claims]
    for number, row in enumerate(rows, 1):
        if row["metric"] not in _NAMED and not row.keys() & {"station", "class"}:
            by_name = {name: values[one] for name, one in symbols.items() if one in values}
            row["metric"] = put_values(row["metric"], by_name)
        for key in ("value", "jobs") if "jobs" in row else ("value",):
            formula = to_value(row[key], symbols)
            if formula.free_symbols & values.keys():
                with located(f"expect: row {number}"):
                    # The brackets keep a whole number from passing for a rounded decimal.
                    row[key] = f"({to_text(replace_symbols(formula, values))})"
    return tuple(rows)


def check_claims(claims: Claims, names: Vocabulary) -> None:
    """Refuse a row that names what the model lacks."""
    for number, row in enumerate(claims, 1):
        with located(f"expect: row {number}"):
            is_placed = bool(row.keys() & {"station", "class"})
            if is_placed and (
                not names.layout or row["metric"] not in (*_NAMED, *BOOK_NAMES, "P0")
            ):
                raise ModelError(
                    "'station' and 'class' go with a network's metric; in a question, write them "
                    "between brackets, as in P(jobs(cpu) > 3)"
                )
            if names.layout is None or not (is_placed or row["metric"] in _NAMED):
                read_question(row["metric"], names)
            elif "station" in row:
                names.layout.find_station(row["station"])
            if names.layout and "class" in row:
                names.layout.find_class(row["class"])
