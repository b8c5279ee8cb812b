"""From the words of a command line to models and values."""

import os
import re
import sys
from collections.abc import Iterable
from itertools import chain

import sympy

from exactqn.errors import ModelError, located, suggest
from exactqn.formats.bundled import example_names, find_example
from exactqn.formats.files import load, read_model
from exactqn.formulas.parser import excerpt, symbol_name
from exactqn.formulas.values import to_value
from exactqn.model.kendall import looks_like_kendall, queue
from exactqn.model.kinds import Model
from exactqn.model.questions.question import names_in, put_values
from exactqn.model.stated import vocabulary_of

_RANGE = re.compile(r"(?P<first>.+?)(?:\.\.\.?(?![.])|…)(?P<last>[^:]+)(?::(?P<step>.+))?")


def read_named_model(
    model: str, settings: Iterable[str] | None, symbolic: bool, questions: Iterable[str] = ()
) -> Model:
    """The model that MODEL names, after --symbolic and --set."""
    network = _named_model(model)
    if symbolic:
        network = network.symbolic()
    values = read_assignments(settings, "--set", "N=20")
    with located("--set"):
        asked = set().union(*map(names_in, questions)) - set(network.symbols)
        own = {name: one for name, one in _by_symbol(values).items() if name not in asked}
        return network.subs(own) if own else network


def read_settings(settings: Iterable[str] | None) -> dict[str, sympy.Expr]:
    """Name → value, from --set."""
    values = _by_symbol(read_assignments(settings, "--set", "N=20"))
    with located("--set"):
        return {name: to_value(text) for name, text in values.items()}


def with_settings(questions: Iterable[str], settings: Iterable[str] | None) -> list[str]:
    """The questions with the values of --set written in, since the model has lost those names."""
    return [put_values(question, read_settings(settings)) for question in questions]


def require_unset(names: Iterable[str], settings: Iterable[str] | None) -> None:
    for name in names:
        if symbol_name(name) in read_settings(settings):
            raise ModelError(f"{name}: it is also given by --set; remove one")


def _named_model(model: str) -> Model:
    if model == "-":
        if sys.stdin is None:
            raise ModelError("standard input is closed")
        return read_model(sys.stdin.buffer, "standard input")
    if os.path.lexists(model) or find_example(model):
        return load(model)
    if looks_like_kendall(model):
        return queue(model)
    if re.search(r"[./\\]", model):
        return load(model)
    raise ModelError(
        f"{excerpt(model)} is not a file, a queue such as M/M/1, or a bundled example. "
        + suggest(model, example_names())
    )


def read_assignments(given: Iterable[str] | None, option: str, example: str) -> dict[str, str]:
    """name → text, from the values of a repeatable option."""
    assignments = {}
    for word in given or ():
        name, _, text = (part.strip() for part in word.partition("="))
        # A second = is a second assignment, unless it belongs to the test of a formula's case.
        if not name or not text or "=" in re.split(r"\bif\b", text)[0]:
            raise ModelError(
                f"{option} takes one name=value, as in {option} {example}, not {excerpt(word)}; "
                "repeat the option for more"
            )
        if name in assignments:
            raise ModelError(f"{option} gives '{name}' twice; remove one")
        assignments[name] = text
    return assignments


def _by_symbol(assignments: dict[str, str]) -> dict[str, str]:
    values = {symbol_name(name): text for name, text in assignments.items()}
    if len(values) < len(assignments):
        raise ModelError("one symbol is given twice, in two spellings; remove one")
    return values


def read_variations(
    given: Iterable[str], settings: Iterable[str] | None, option: str = "--vary"
) -> dict[str, Iterable[object]]:
    """Symbol → values, from words such as `N=1..20`, `p=0.1..0.9:0.2` and `lambda=1,3/2,2`."""
    assignments = _by_symbol(read_assignments(given, option, "N=1..20"))
    variations: dict[str, Iterable[object]] = {}
    with located(option):
        require_unset(assignments, settings)
        for name, text in assignments.items():
            with located(name):
                variations[name] = chain(*map(_values, _items(text)))
    return variations


def read_ranges(
    given: Iterable[str], settings: Iterable[str] | None, model: Model
) -> dict[str, Iterable[object]]:
    """As `read_variations`, but without a step `p=0..1` is an interval, unless p is a count."""
    vocabulary, ranges = vocabulary_of(model), {}
    for name, text in read_assignments(given, "--over", "c=1..20").items():
        with located("--over"):
            require_unset([name], settings)
            symbol = vocabulary.symbols[vocabulary.find_symbol(name)]
        ends = _RANGE.fullmatch(text)
        if ends and not ends["step"] and len(_items(text)) == 1 and not symbol.is_integer:
            values: Iterable[object] = tuple(with_settings(ends.group("first", "last"), settings))
        else:
            (values,) = read_variations([f"{name}={text}"], settings, "--over").values()
        ranges[name] = values
    return ranges


def _items(text: str) -> list[str]:
    """The parts between commas that stand outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return items


def _values(item: str) -> Iterable[object]:
    ends = _RANGE.fullmatch(item)
    if not ends:
        if re.fullmatch("0[0-9][0-9]", item):
            raise ModelError("commas separate the values here, so write 1000 for 1,000")
        if slip := re.fullmatch(r"([0-9.]+) *(?:[-–:]|to) *([0-9.]+)", item):
            raise ModelError(f"for a range write {slip[1]}..{slip[2]}, not {excerpt(item)}")
        return [item]
    first, last, step = (to_value(ends[part] or "1") for part in ("first", "last", "step"))
    if not (first.is_Rational and last.is_Rational and step.is_Rational):
        raise ModelError(f"the ends and the step of {excerpt(item)} must be rational numbers")
    if not ends["step"] and not (first.is_Integer and last.is_Integer):
        raise ModelError(f"{excerpt(item)} needs a step, as in 0.1..0.9:0.1")
    if step == 0 or (last - first) / step < 0:
        raise ModelError(
            f"{excerpt(item)} is empty; write first..last:step, as in 1..20 or 9..1:-2"
        )
    count = (last - first) // step + 1
    # Lazily, so that the sweep can refuse a huge range before it is written out.
    return (first + index * step for index in range(count))
