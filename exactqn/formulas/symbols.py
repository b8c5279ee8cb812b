"""The engine's own symbols, and putting values into results by name."""

import re
from collections.abc import Mapping
from typing import TypeVar, cast

import sympy

from exactqn.errors import ModelError, located, suggest
from exactqn.formulas.parser import excerpt, parse_formula, symbol_name
from exactqn.formulas.tidy import present
from exactqn.formulas.values import substitute, to_value

Result = TypeVar("Result")


def symbols(names: str, *, integer: bool = False) -> sympy.Symbol | tuple[sympy.Symbol, ...]:
    """The sympy symbols that these names stand for in a model's results.

    They are positive, and so differ from `sympy.Symbol("mu")`.

    Args:
        names: Separated by spaces or commas. One name gives one symbol, and more give a tuple.
        integer: For a count, such as a population or a number of servers.

    >>> import exactqn as qn
    >>> lam, mu = qn.symbols("lambda mu")
    >>> qn.solve(qn.queue("M/M/1")).response_time().diff(mu) == -1 / (mu - lam) ** 2
    True
    """
    if not isinstance(names, str) or not names.strip(" ,"):
        raise ModelError('give the names as text, as in qn.symbols("lambda mu")')
    found = []
    for name in re.findall(r"[^\s,]+", names):
        symbol = parse_formula(symbol_name(name))
        if not symbol.is_Symbol:
            raise ModelError(f"{excerpt(name)} is not the name of a symbol")
        found.append(sympy.Symbol(symbol.name, positive=True, integer=True) if integer else symbol)
    return found[0] if len(found) == 1 else tuple(found)


def subs(
    value: Result, values: Mapping[object, object] | None = None, /, **named: object
) -> Result:
    """A result with values put in for its symbols, which are found by name.

    Args:
        value: A formula or a condition, or a list, tuple or dict of them; or a model.
        values: Name or symbol → a number or a formula, which may be text.
        named: The same as keywords; write `lambda_` for lambda.

    >>> import exactqn as qn
    >>> qn.subs(qn.solve(qn.queue("M/M/1")).queue_length(), lambda_=1, mu="3/2")
    2
    """
    if values is not None and not isinstance(values, Mapping):
        raise ModelError("subs takes a mapping of name → value, or keywords such as mu=2")
    given = {
        symbol_name(str(getattr(key, "name", key))): one for key, one in (values or {}).items()
    }
    given |= {"lambda" if key == "lambda_" else symbol_name(key): one for key, one in named.items()}
    if hasattr(value, "symbolic") and hasattr(value, "subs"):
        return value.subs(given)
    found = _symbols_in(value)
    known = {symbol_name(symbol.name): symbol for symbol in found}
    changes = {}
    for name, one in given.items():
        if name not in known:
            # A result need not hold every symbol of its model, so only a near miss is a slip.
            if (hint := suggest(name, known)).startswith("Did") and _unused(hint, given):
                raise ModelError(f"the value has no symbol '{name}'. {hint}")
            continue
        with located(f"the value for '{name}'"):
            changes[name] = to_value(one, known)
    pairs = {one: changes[name] for one in found if (name := symbol_name(one.name)) in changes}
    for symbol, one in pairs.items():
        if symbol.is_integer and one.is_number and not (one.is_Integer or one.is_infinite):
            raise ModelError(f"'{symbol.name}' is a count, so its value must be a whole number")
    return cast(Result, _put(value, pairs))


def _unused(hint: str, given: Mapping[str, object]) -> bool:
    """Whether the suggested name gets no value of its own, nor differs only in a number."""
    meant = hint.split("'")[1]
    stems = {name.rstrip("0123456789") for name in given}
    return meant not in given and meant.rstrip("0123456789") not in stems


def _symbols_in(value: object) -> set[sympy.Symbol]:
    if isinstance(value, sympy.Basic | sympy.MatrixBase):
        return set(value.free_symbols)
    if isinstance(value, Mapping | list | tuple):
        parts = value.values() if isinstance(value, Mapping) else value
        return set().union(*map(_symbols_in, parts))
    if isinstance(value, int):
        return set()
    raise ModelError(
        f"subs takes a formula, a list or dict of them, or a model, not a {type(value).__name__}"
    )


def _put(value: object, pairs: Mapping[sympy.Symbol, sympy.Expr]) -> object:
    if isinstance(value, Mapping):
        return {key: _put(part, pairs) for key, part in value.items()}
    if isinstance(value, list | tuple):
        parts = [_put(part, pairs) for part in value]
        return parts if isinstance(value, list) else tuple(parts)
    if isinstance(value, sympy.MatrixBase):
        return value.applyfunc(lambda part: _put(part, pairs))
    if not isinstance(value, sympy.Basic) or value.free_symbols.isdisjoint(pairs):
        return value
    result = substitute(value, pairs)
    return present(result) if isinstance(result, sympy.Expr) and result.is_Rational else result
