"""A rule model as the user states it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import sympy

from exactqn.errors import ModelError
from exactqn.formulas.text import to_text
from exactqn.formulas.values import substitute
from exactqn.model.questions.vocabulary import Vocabulary
from exactqn.model.reading import map_values, name_of, to_plain, values_in
from exactqn.model.rules.reading import RULES_KEYS, RuleReader, bare_symbol, read_rules
from exactqn.model.rules.system import RuleSystem, resolve_rules
from exactqn.model.stated import StatedModel
from exactqn.model.symbols import is_count, parameter_values, symbols_by_name


class Rules(StatedModel):
    """A Markov chain written as rules. It is immutable, and validated when it is made.

    `variables` maps each name to a range of whole numbers, such as "0..K" or "0..inf". Each of the
    `transitions` has a `rate`, new values in `to`, and perhaps a `name` and a condition `when`.
    `start` gives the first state; a variable otherwise starts at its lowest value. `parameters`,
    `expect` and `title` are as in a `Network`. Each key can be read back as an attribute, and
    `symbols` maps the names that are not variables to sympy symbols.

    >>> import exactqn as qn
    >>> pairs = qn.Rules({"n": "0..3"}, [
    ...     {"when": "n < 3", "rate": "lambda", "to": {"n": "n + 1"}},
    ...     {"when": "n >= 2", "rate": 2, "to": {"n": "n - 2"}},
    ... ])
    >>> qn.solve(pairs.subs({"lambda": 1})).evaluate("P(n == 0)")
    4/13
    """

    _KEYS = RULES_KEYS
    _READER = RuleReader
    variables: Mapping[str, tuple[sympy.Expr, sympy.Expr]]
    transitions: tuple[Mapping[str, Any], ...]
    start: Mapping[str, sympy.Expr] | None
    _system: RuleSystem

    def __init__(
        self,
        variables: Mapping[Any, object] | None = None,
        transitions: Sequence[Mapping[str, object]] | None = None,
        *,
        start: object = None,
        parameters: object = None,
        expect: object = None,
        title: str | None = None,
        version: int | None = None,
        **misspelt: object,
    ) -> None:
        arguments = locals()
        self._fill(*read_rules({key: arguments[key] for key in RULES_KEYS} | misspelt))

    @classmethod
    def from_dict(cls, data: Mapping[str, object]) -> Rules:
        """The rule model that a model file with the keys of `data` describes."""
        return cls._from_values(*read_rules(data))

    def _plain(self) -> dict[str, Any]:
        truths = {sympy.true: True, sympy.false: False}
        keys = to_plain(map_values(self._keys, lambda value: truths.get(value, value)))
        ranges = self._keys["variables"].items()
        return keys | {"variables": {name: "..".join(map(to_text, ends)) for name, ends in ranges}}

    def _fill(self, keys: dict[str, Any], own_symbols: frozenset[sympy.Symbol]) -> None:
        variables, parameters = keys["variables"], keys.get("parameters", {})
        for name, value in parameters.items():
            if clash := variables.keys() & {name, *map(name_of, value.free_symbols)}:
                raise ModelError(
                    f"parameters: '{min(clash)}' is a variable, so it cannot stand here; give its "
                    "first value in 'start', and write formulas of it in the rules"
                )
        names = {one.name for value in values_in(keys) for one in value.free_symbols}
        counts = _stated_counts(keys) | _implied_counts(keys)
        own = symbols_by_name(one for one in own_symbols if name_of(one) not in variables)
        symbols = {
            name: own.get(name, sympy.Symbol(name, positive=True, integer=name in counts or None))
            for name in sorted(names - variables.keys())
        }
        public = {bare_symbol(name): symbol for name, symbol in symbols.items()}
        bare = parameter_values(parameters, {name: bare_symbol(name) for name in symbols})
        values = {one.name: substitute(value, public) for one, value in bare.items()}
        system = resolve_rules(keys, symbols, values)
        defaults = {symbols[name]: value for name, value in values.items()}
        vocabulary = Vocabulary(
            symbols,
            defaults,
            variables={variable.name: variable.symbol for variable in system.variables},
            rules=tuple(dict.fromkeys(rule.name for rule in system.rules if rule.name)),
        )
        public |= {bare_symbol(name): symbol for name, symbol in vocabulary.variables.items()}
        self._show(keys, map_values(keys, lambda one: one.xreplace(public)), vocabulary)
        self.__dict__.update(_own_symbols=own_symbols, _system=system)

    def _symbols_in_keys(self) -> Mapping[str, sympy.Symbol]:
        return {name: bare_symbol(name) for name in self.symbols}


def system_of(rules: Rules) -> RuleSystem:
    """The rule model with its parameters put in, as solvers read it."""
    return rules._system


def taken_as_whole(model: object, names: Collection[str]) -> list[str]:
    """A note for each of these symbols that the rules would allow to be a fraction, but is not."""
    if not isinstance(model, Rules):
        return []
    keys = model._keys
    implied = sorted(_implied_counts(keys).intersection(names) - _stated_counts(keys))
    return [
        f"{one} is taken to be a whole number, as it is set against a variable." for one in implied
    ]


def _stated_counts(keys: Mapping[str, Any]) -> set[str]:
    """The symbols that must be whole numbers: those in a range, the start or a new value."""
    counts = list(values_in((keys["variables"], keys.get("start"))))
    return _names_in(counts + [one for rule in keys["transitions"] for one in rule["to"].values()])


def _implied_counts(keys: Mapping[str, Any]) -> set[str]:
    """Those that are set against a variable, as c is in min(n, c)."""
    variables = set(map(bare_symbol, keys["variables"]))
    return _names_in(
        one for value in values_in(keys["transitions"]) for one in bounds_in(value, variables)
    )


def _names_in(counts: Iterable[sympy.Expr]) -> set[str]:
    return {one.name for count in counts if is_count(count) for one in count.free_symbols}


def bounds_in(formula: sympy.Basic, variables: Collection[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """The sides of each comparison, min or max in which symbols count as the variables do."""
    for border in formula.atoms(sympy.Rel, sympy.Min, sympy.Max):
        if not border.free_symbols.isdisjoint(variables) and all(map(is_count, border.args)):
            yield from border.args
