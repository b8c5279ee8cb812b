"""What a station, a network and a rule model share: keys as the user states them."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NoReturn, Self, TypeVar

import sympy

from exactqn.display.document import Displayable
from exactqn.errors import ModelError, located
from exactqn.model.names import brief
from exactqn.model.questions.claims import check_claims, read_claims, substitute_claims
from exactqn.model.questions.vocabulary import Vocabulary
from exactqn.model.reading import (
    Reader,
    map_values,
    name_of,
    read_only,
    replace_symbols,
    symbols_in,
    to_plain,
    values_in,
)

FORMAT_VERSION = 1
Kind = TypeVar("Kind", bound="StatedModel")


class Stated:
    """An immutable set of keys, each readable as an attribute that is None if it was not given."""

    _KEYS: tuple[str, ...] = ()
    _keys: dict[str, Any]
    _own_symbols: frozenset[sympy.Symbol]

    def _fill(self, keys: dict[str, Any], own_symbols: frozenset[sympy.Symbol]) -> None:
        attributes = {key: read_only(keys.get(key)) for key in self._KEYS}
        self.__dict__.update(attributes, _keys=keys, _own_symbols=own_symbols)

    @classmethod
    def _from_values(cls, keys: dict[str, Any], own_symbols: frozenset[sympy.Symbol]) -> Self:
        """From keys that have been read already."""
        stated = cls.__new__(cls)
        stated._fill(keys, own_symbols)
        return stated

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_values, (self._keys, self._own_symbols)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._plain() == other._plain() and self._order() == other._order()

    def __hash__(self) -> int:
        return hash((frozenset(self._keys), self._order()))

    def _plain(self) -> dict[str, Any]:
        return dict(to_plain(self._keys))

    def _order(self) -> tuple[str, ...]:
        """Equal tables may differ in their order, which counts for stations and variables."""
        return tuple(self._keys.get("stations", self._keys.get("variables", ())))

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={value!r}" for key, value in self._plain().items())
        return f"{type(self).__name__}({keys})"


class StatedModel(Stated, Displayable):
    """A network or a rule model. `_vocabulary` has the names that a question may use."""

    parameters: Mapping[str, sympy.Expr]
    expect: tuple[Mapping[str, Any], ...]
    title: str | None
    version: int
    symbols: Mapping[str, sympy.Symbol]
    _vocabulary: Vocabulary
    _READER = Reader

    def to_dict(self) -> dict[str, Any]:
        """The keys as plain data, with formulas and fractions as text. `from_dict` reads it."""
        return {"version": FORMAT_VERSION, **self._plain()}

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: object) -> Self:
        """A new model with values put in for symbols.

        `values` maps names, or the symbols themselves, to numbers or formulas. So do the keywords.
        """
        if values is not None and not isinstance(values, Mapping):
            raise ModelError(f"subs takes a mapping of symbol → value, not {brief(values)}")
        reader, symbols, changes = self._READER(), self._symbols_in_keys(), {}
        for key, value in (*(values or {}).items(), *named.items()):
            if (name := name_of(key)) in self._vocabulary.variables:
                raise ModelError(f"'{name}' is a variable; only a symbol can be given a value")
            self._vocabulary.find_symbol(name)
            with located(f"the value for '{name}'"):
                changes[symbols[name]] = reader.value(value)
        keys = map_values(self._keys, lambda value: replace_symbols(value, changes))
        if "expect" in keys:
            keys["expect"] = substitute_claims(keys["expect"], symbols, changes)
        defaults = keys.pop("parameters", {})
        kept = {name: one for name, one in defaults.items() if symbols[name] not in changes}
        return self._from_values(
            _with_parameters(keys, kept), self._own_symbols | reader.own_symbols
        )

    def symbolic(self) -> Self:
        """The model without its `parameters`, so that solving it gives formulas."""
        keys = {key: value for key, value in self._keys.items() if key != "parameters"}
        return self._from_values(keys, self._own_symbols)

    def _symbols_in_keys(self) -> Mapping[str, sympy.Symbol]:
        return self.symbols

    def _show(self, keys: dict[str, Any], shown: Mapping[str, Any], vocabulary: Vocabulary) -> None:
        """Finish a model whose keys users read back as `shown`."""
        check_claims(keys.get("expect", ()), vocabulary)
        shown = {"parameters": {}, "expect": (), **shown, "version": FORMAT_VERSION}
        self.__dict__.update(
            {key: read_only(shown.get(key)) for key in self._KEYS},
            symbols=MappingProxyType(vocabulary.symbols),
            _keys={key: keys[key] for key in self._KEYS if key in keys},
            _vocabulary=vocabulary,
        )


def vocabulary_of(model: object) -> Vocabulary:
    """The names of a network or a rule model."""
    if not isinstance(model, StatedModel):
        raise ModelError(
            f"expected a Network or Rules, not {brief(model)}; use qn.Network, qn.load or qn.queue"
        )
    return model._vocabulary


def with_defaults(model: Kind) -> Kind:
    """The model with its `parameters` put in for good."""
    return model.subs(model._vocabulary.defaults) if model._vocabulary.defaults else model


def read_shared_key(key: str, given: object, reader: Reader) -> object:
    """The `title`, `expect` or `parameters` of either kind of model."""
    if key == "title":
        if not isinstance(given, str):
            raise ModelError(f"it must be text, not {brief(given)}")
        return given.strip()
    return read_claims(given) if key == "expect" else _read_parameters(given, reader)


def check_version(given: object) -> None:
    with located("version"):
        if Reader().value(given) != FORMAT_VERSION:
            raise ModelError(
                f"this exactqn reads format version {FORMAT_VERSION}, not {brief(given)}; "
                "a later version needs a later exactqn"
            )


def _with_parameters(keys: dict[str, Any], parameters: dict[str, sympy.Expr]) -> dict[str, Any]:
    """The keys with those of the parameters that they still use, directly or through others."""
    names = [name_of(symbol) for value in values_in(keys) for symbol in symbols_in(value)]
    for name in names:
        if name in parameters:
            names += [
                one for one in map(name_of, parameters[name].free_symbols) if one not in names
            ]
    used = {name: value for name, value in parameters.items() if name in names}
    return {**keys, "parameters": used} if used else keys


def _read_parameters(given: object, reader: Reader) -> dict[str, sympy.Expr]:
    if not isinstance(given, Mapping):
        raise ModelError(f"expected a table of symbol → value, not {brief(given)}")
    parameters = {}
    for key, value in given.items():
        name = name_of(key)
        if name in parameters:
            raise ModelError(f"'{name}' is given twice; remove one")
        with located(f"'{name}'"):
            parameters[name] = reader.value(value)
    return parameters
