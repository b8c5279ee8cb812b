"""The keys of a rule model, read into tables, tuples and sympy values.

Here every name is a bare symbol, of which nothing is assumed but that it is real. A positive one
would decide a test such as K > 0 at once, wrongly if K is later given the value 0.
"""

import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from exactqn.budget.rules import RULES, VARIABLES
from exactqn.errors import ModelError, located, suggest
from exactqn.formulas.parser import Jobs, parse_event
from exactqn.formulas.spelling import looks_like_product
from exactqn.formulas.text import to_text
from exactqn.formulas.values import to_value
from exactqn.model.names import Names, brief, fold, read_keys, read_name
from exactqn.model.questions.question import names_in
from exactqn.model.reading import Reader, is_list, name_of
from exactqn.model.stated import check_version, read_shared_key

RULES_KEYS = ("version", "title", "start", "parameters", "variables", "transitions", "expect")
_RULE_KEYS = ("name", "when", "rate", "to")

_NOT_SYMBOLS = ("inf", "infinity", "nan", "if", "else", "and", "or", "not")
_DOTS = re.compile(r"\.{2,3}|[…‥]")
_RANGE_EXAMPLE = 'such as "0..5", "0..K" or "0..inf"'


def bare_symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def rule_label(number: int, name: object) -> str:
    """How a message names a rule. `number` counts from 1."""
    return f"rule {number} ({brief(name)})" if isinstance(name, str) else f"rule {number}"


class RuleReader(Reader):
    """Reads formulas, which may have cases, and events."""

    def value(self, given: object, **_: bool) -> sympy.Expr:
        if isinstance(given, Mapping | list | tuple):
            raise ModelError(f"expected one number or formula, not {brief(given)}")
        return self._bare(to_value(given, self._meanings(given)), given)

    def event(self, given: object) -> Boolean:
        if isinstance(given, bool):
            return sympy.S(given)
        if isinstance(given, Boolean) and not isinstance(given, sympy.Symbol):
            self._bare(given, given)
            given = given if given in (sympy.true, sympy.false) else to_text(given.to_nnf())
        if not isinstance(given, str | Boolean):
            raise ModelError(f'expected a comparison, such as "n > 0", not {brief(given)}')
        event = parse_event(given, self._meanings(given)) if isinstance(given, str) else given
        return self._bare(event, None)

    def _meanings(self, given: object) -> dict[str, sympy.Symbol]:
        names = names_in(given) if isinstance(given, str) else ()
        return {name: bare_symbol(name) for name in names if _is_symbol(name)}

    def _bare(self, value: sympy.Basic, given: object) -> sympy.Basic:
        if value.has(Jobs):
            raise ModelError("jobs(station) belongs to networks; write a variable's name")
        if isinstance(given, sympy.Basic):
            self.own_symbols |= value.free_symbols
        return value.xreplace({one: bare_symbol(name_of(one)) for one in value.free_symbols})


def read_rules(given: object) -> tuple[dict[str, Any], frozenset[sympy.Symbol]]:
    """The keys, and the sympy symbols that the user gave as objects."""
    if not isinstance(given, Mapping):
        raise ModelError(f"a rule model is a table of keys such as 'variables', not {brief(given)}")
    spelt = {fold(str(key)): value for key, value in given.items() if value is not None}
    if "version" in spelt:
        check_version(spelt["version"])
    if "stations" in spelt:
        raise ModelError(
            "a model has either 'stations', as a network, or 'variables' and 'transitions', as a "
            "rule model, but not both; remove one"
        )
    keys = read_keys(given, RULES_KEYS)
    keys.pop("version", None)
    for key, example in (("variables", 'n = "0..5"'), ("transitions", "with a rate and a 'to'")):
        if key not in keys or (isinstance(keys[key], Mapping | list | tuple) and not keys[key]):
            raise ModelError(f"the rule model has no '{key}'; give at least one, {example}")
    reader = RuleReader()
    with located("variables"):
        variables = keys["variables"] = _read_variables(keys["variables"], reader)
    keys["transitions"] = _read_transitions(keys["transitions"], variables, reader)
    for key in [one for one in ("title", "start", "parameters", "expect") if one in keys]:
        with located(key):
            if key == "start":
                keys[key] = _read_assignments(keys[key], variables, reader)
            else:
                keys[key] = read_shared_key(key, keys[key], reader)
        if key != "title" and not keys[key]:
            del keys[key]
    return keys, frozenset(reader.own_symbols)


def _is_symbol(name: str) -> bool:
    return name.lower() not in _NOT_SYMBOLS and not looks_like_product(name)


def _by_name(given: object, what: str) -> dict[str, object]:
    """Letter case counts in a variable's name, as in any symbol's: n is not N."""
    if not isinstance(given, Mapping):
        raise ModelError(f"expected a table of variable → {what}, not {brief(given)}")
    table = {}
    for key, value in given.items():
        name = name_of(key if isinstance(key, sympy.Symbol) else read_name(key, "variable"))
        if name in table:
            raise ModelError(f"'{name}' is given twice; remove one")
        table[name] = value
    return table


def _read_variables(given: object, reader: Reader) -> dict[str, tuple[sympy.Expr, ...]]:
    if isinstance(given, Mapping) and not VARIABLES.allows(len(given)):
        raise VARIABLES.refusal(f"there are {len(given):,}")
    variables = {}
    for name, span in _by_name(given, "range").items():
        try:
            is_name = _is_symbol(name) and to_value(name, {name: bare_symbol(name)}).name == name
        except (ModelError, AttributeError):
            is_name = False
        if not is_name:
            raise ModelError(
                f"{brief(name)} cannot stand in a formula; name the variable with letters, digits "
                "and _, as in jobs_1"
            )
        with located(f"'{name}'"):
            variables[name] = _read_range(span, reader)
    return variables


def _read_range(given: object, reader: Reader) -> tuple[sympy.Expr, ...]:
    ends: list[object] = []
    if isinstance(given, range) and given.step == 1:
        ends = [given.start, given.stop - 1]
    elif isinstance(given, str):
        ends = [*_DOTS.split(given, maxsplit=2)]
    elif isinstance(given, list | tuple):
        ends = list(given)
    if len(ends) != 2 or any(isinstance(end, str) and not end.strip() for end in ends):
        raise ModelError(f"expected a range with both ends, {_RANGE_EXAMPLE}, not {brief(given)}")
    return tuple(map(reader.value, ends))


def _read_assignments(
    given: object, variables: Mapping[str, object], reader: Reader
) -> dict[str, sympy.Expr]:
    values = {}
    for name, value in _by_name(given, "value").items():
        if name not in variables:
            raise ModelError(f"unknown variable {brief(name)}. {suggest(name, variables)}")
        with located(f"'{name}'"):
            values[name] = reader.value(value)
    return values


def _read_transitions(
    given: Any, variables: Mapping[str, object], reader: RuleReader
) -> tuple[dict[str, Any], ...]:
    if not is_list(given):
        raise ModelError(
            f"transitions: expected a list of rules, not {brief(given)}; in TOML, start each rule "
            "with [[transitions]], in double brackets"
        )
    if not RULES.allows(len(given)):
        raise RULES.refusal(f"transitions: there are {len(given):,}")
    names = Names("rule")
    rules = []
    for number, row in enumerate(given, 1):
        with located(rule_label(number, row.get("name") if isinstance(row, Mapping) else None)):
            rule = read_keys(row, _RULE_KEYS)
            if "rate" not in rule or "to" not in rule:
                raise ModelError(
                    "give both 'rate' and 'to', as in to = { n = \"n + 1\" }; a rule that "
                    "changes nothing has to = {}"
                )
            for key, value in rule.items():
                with located(key):
                    if key == "name":
                        rule[key] = names.add(read_name(value, "rule"))
                    elif key == "to":
                        rule[key] = _read_assignments(value, variables, reader)
                    else:
                        rule[key] = (reader.event if key == "when" else reader.value)(value)
        rules.append(rule)
    return tuple(rules)
