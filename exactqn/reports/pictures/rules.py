"""The rate diagram of a rule model. An unbounded one is drawn to where it repeats, with dots."""

from contextlib import suppress
from itertools import pairwise
from typing import cast

import sympy

from exactqn.budget.output import NODES
from exactqn.budget.spending import Limit
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.model.rules.system import RuleSystem
from exactqn.reports.pictures.states import DOTS, ChainGraph, positions
from exactqn.solvers.rules.lone_variable import LoneVariable
from exactqn.solvers.rules.moves import State, require_numbers
from exactqn.solvers.rules.repeating import Levels
from exactqn.solvers.rules.space import RuleSpace

_FEWEST_LEVELS = 4
_SEARCHED = Limit(NODES.name, 50 * NODES.most, NODES.unit, NODES.way_on)


def rules_graph(system: RuleSystem) -> ChainGraph:
    if len(system.variables) == 1 and not system.variables[0].is_bounded:
        with suppress(UnsupportedError):
            return _birth_death_graph(LoneVariable(system))
    require_numbers(system)
    shown, step = _levels_shown(system)
    # States further out are listed too, since the way to a low state may lead through them.
    space = RuleSpace(system, _SEARCHED, shown + 3 * step if system.endless else None)
    is_shown = [space.height(state) < shown or not system.endless for state in space.states]
    arrows = {
        (space.states[source], space.states[target]): present(rate, space.conditions)
        for source, row in enumerate(space.rows)
        for target, rate in row.items()
        if is_shown[source]
        or (is_shown[target] and space.height(space.states[source]) < shown + step)
    }
    named = {state for state, is_named in zip(space.states, is_shown, strict=True) if is_named}
    states = sorted(named.union(*arrows))
    number = {state: index for index, state in enumerate(states)}
    rates = {(number[one], number[other]): arrows[one, other] for one, other in sorted(arrows)}
    names = [", ".join(map(str, state)) if state in named else DOTS for state in states]
    placed = positions(len(states), rates, _coordinates(system, states))
    legend = ", ".join(variable.name for variable in system.variables)
    return ChainGraph(names, rates, placed, f"state: {legend}")


def _levels_shown(system: RuleSystem) -> tuple[int, int]:
    """Enough for the repeating pattern to be seen, and the longest jump."""
    if len(system.endless) == 1:
        with suppress(UnsupportedError):
            chain = Levels(system).chain
            return max(chain.first_level + chain.step + 1, _FEWEST_LEVELS), chain.step
    starts = (abs(one.start - one.origin) for one in system.endless)
    # Nothing repeats, but each test should be seen to change.
    borders = (
        abs(number - one.origin) + 2
        for one in system.endless
        for rule in system.rules
        for test in sympy.Tuple(rule.when, rule.rate).atoms(sympy.Rel)
        if test.has(one.symbol)
        for number in test.atoms(sympy.Integer)
    )
    return int(max(_FEWEST_LEVELS, sum(starts) + 1, *borders)), 2


def _coordinates(system: RuleSystem, states: list[State]) -> list[tuple[int, ...]]:
    """The variable of most values across, and the combinations of the others down."""
    spreads = [len(set(column)) for column in zip(*states, strict=True)]
    across = max(
        range(len(spreads)), key=lambda at: (not system.variables[at].is_bounded, spreads[at])
    )
    others = [state[:across] + state[across + 1 :] for state in states]
    rows = {one: row for row, one in enumerate(sorted(set(others)))}
    columns = {one: column for column, one in enumerate(sorted({one[across] for one in states}))}
    return [(columns[state[across]], rows[one]) for state, one in zip(states, others, strict=True)]


def _birth_death_graph(chain: LoneVariable) -> ChainGraph:
    """The levels around each change of the rates, symbolic ones too, with dots for the others."""
    line, rates = chain.line, sympy.Tuple(chain.birth, chain.death)
    end = chain.top + 1
    levels: list[sympy.Expr | None] = []
    for start, stop, _ in line.pieces(rates, sympy.S.Zero, end):
        length = stop - start
        if length.is_Integer and length <= _FEWEST_LEVELS + 2:
            levels += [start + step for step in range(length)]
        else:
            is_endless = stop is sympy.oo
            count = max(1 + is_endless, (_FEWEST_LEVELS if is_endless else 2) - len(levels))
            levels += [*(start + step for step in range(count)), None]
            levels += [] if is_endless else [stop - 2, stop - 1] if stop == end else [stop - 1]

    def rate(formula: sympy.Expr, level: sympy.Expr) -> sympy.Expr:
        (piece,) = line.pieces(formula, level, level + 1)
        return present(line.at(piece.form, level), line.conditions)

    arrows = {}
    for index, (below, above) in enumerate(pairwise(levels)):
        lower = cast(sympy.Expr, above) - 1 if below is None else below
        arrows[index, index + 1] = rate(chain.birth, lower)
        arrows[index + 1, index] = rate(chain.death, lower + 1)
    arrows = {pair: one for pair, one in arrows.items() if one != 0}
    names = [DOTS if level is None else chain.value(level) for level in levels]
    placed = positions(len(levels), list(pairwise(range(len(levels)))), None)
    return ChainGraph(names, arrows, placed, f"state: {chain.variable.name}")
