"""One sympy symbol for each name in a model, and the defaults that `parameters` gives them."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy

from exactqn.errors import ModelError, located, quoted, suggest
from exactqn.model.inputs.distribution_keys import distributions_in, map_distributions
from exactqn.model.reading import map_values, name_of, replace_symbols, symbols_in, values_in

_STATION_COUNTS = ("servers", "capacity", "copies", "erlang", "threshold")


def unify_symbols(
    keys: dict[str, Any], own_symbols: Iterable[sympy.Symbol]
) -> tuple[dict[str, Any], dict[str, sympy.Symbol]]:
    """The keys with one symbol per name, and name → symbol.

    The user's own symbol wins over one parsed from text. A parsed count is an integer.
    """
    found = {symbol for value in values_in(keys) for symbol in symbols_in(value)}
    counts = _count_names(keys)
    symbols = {
        name: sympy.Symbol(name, positive=True, **({"integer": True} if name in counts else {}))
        for name in sorted(map(name_of, found))
    }
    symbols |= symbols_by_name(found.intersection(own_symbols))
    changes = {one: symbols[name_of(one)] for one in found if one != symbols[name_of(one)]}
    return map_values(keys, lambda value: replace_symbols(value, changes)), symbols


def symbols_by_name(own_symbols: Iterable[sympy.Symbol]) -> dict[str, sympy.Symbol]:
    """The user's own symbols, which must differ in name and be able to be positive."""
    own: dict[str, sympy.Symbol] = {}
    for symbol in own_symbols:
        if own.setdefault(name_of(symbol), symbol) != symbol:
            raise ModelError(
                f"two different sympy symbols are both named '{name_of(symbol)}'; use one of them"
            )
        if symbol.is_positive is False:
            raise ModelError(f"the symbol '{symbol}' cannot be positive, but every symbol must be")
    return own


def _count_names(keys: Mapping[str, Any]) -> set[str]:
    """The symbols that stand alone in a count, or in a sum such as N + 1."""
    stations = keys["stations"].values()
    counts = (
        keys.get("population"),
        *(one.get(key) for one in stations for key in _STATION_COUNTS),
        *(
            one.get("phases", one.get("shape") if one["distribution"] == "erlang" else None)
            for one in distributions_in(keys)
        ),
        map_distributions(keys.get("batch"), _batch_sizes),
    )
    return {
        name_of(one) for count in filter(is_count, values_in(counts)) for one in count.free_symbols
    }


def _batch_sizes(batch: Any) -> Any:
    if not isinstance(batch, Mapping):
        return batch
    return batch["mean"] if batch["distribution"] == "deterministic" else batch.get("values")


def parameter_values(
    parameters: Mapping[str, sympy.Expr], symbols: Mapping[str, sympy.Symbol]
) -> dict[sympy.Symbol, sympy.Expr]:
    """Symbol → default, with defaults that are written in other defaults worked out."""
    for name in parameters:
        if name not in symbols:
            raise ModelError(
                f"parameters: the model has no symbol '{name}'. {suggest(name, symbols)}"
            )
    defaults = {symbols[name]: value for name, value in parameters.items()}
    needs = {symbol: value.free_symbols & defaults.keys() for symbol, value in defaults.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = quoted(dict.fromkeys(error.args[1]))
        raise ModelError(
            f"parameters: {circle} are defined in a circle; give one a number"
        ) from None
    values: dict[sympy.Symbol, sympy.Expr] = {}
    for symbol in order:
        with located(f"parameters: '{symbol}'"):
            values[symbol] = replace_symbols(defaults[symbol], values)
    return values


def is_count(value: sympy.Expr) -> bool:
    """Whether its symbols stand alone, or in a sum such as N + 1."""
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(value)]
    return all(factor.is_Integer and (rest.is_Symbol or rest == 1) for factor, rest in terms)
