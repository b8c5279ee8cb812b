"""The choice of solver for a rule model."""

from contextlib import suppress

from exactqn.budget.rules import STATES
from exactqn.errors import UnsupportedError
from exactqn.model.rules.system import RuleSystem
from exactqn.solvers.rules.by_birth_death import ByBirthDeath
from exactqn.solvers.rules.by_levels import ByLevels
from exactqn.solvers.rules.by_states import ByStates
from exactqn.solvers.rules.interface import RuleSteadyState
from exactqn.solvers.rules.lone_variable import LoneVariable, NotByOneError
from exactqn.solvers.rules.moves import require_numbers
from exactqn.solvers.rules.repeating import Levels, NoRepeatError
from exactqn.solvers.rules.space import NoEndError, list_states
from exactqn.solvers.solver import require_numbers_for

_LONGEST_RANGE_LISTED = 2_000
_LONGEST_RANGE_LISTED_IN_SYMBOLS = 50


def solve_rules(system: RuleSystem, method: str, digits: int | None) -> RuleSteadyState:
    """By birth and death, by levels or by the states. The method "ctmc" is the last alone."""
    require_numbers_for(digits, system.symbols)
    if method not in ("auto", "ctmc"):
        raise UnsupportedError(f"{method} is for networks; a rule model takes 'auto' or 'ctmc'")
    if method == "ctmc":
        return _by_states(system, digits)
    (first, *others), refusal = system.variables, None
    if not others and not _is_short(system):
        chain = None
        try:
            return ByBirthDeath(chain := LoneVariable(system), digits)
        except UnsupportedError as error:
            if chain and not first.is_bounded:
                raise
            refusal = None if first.is_bounded or isinstance(error, NotByOneError) else error
    try:
        return _by_levels_or_states(system, digits)
    except UnsupportedError as error:
        raise UnsupportedError(str(refusal or error)) from None


def _is_short(system: RuleSystem) -> bool:
    """Whether the lone variable has so few values that they are best listed."""
    try:
        require_numbers(system)
    except UnsupportedError:
        return False
    (variable,) = system.variables
    longest = _LONGEST_RANGE_LISTED_IN_SYMBOLS if system.symbols else _LONGEST_RANGE_LISTED
    return variable.is_bounded and bool(variable.high - variable.low <= longest)


def _by_levels_or_states(system: RuleSystem, digits: int | None) -> RuleSteadyState:
    require_numbers(system)
    if not system.endless:
        return _by_states(system, digits)
    try:
        return ByLevels(Levels(system), digits)
    except NoRepeatError:
        # The rules may keep the chain finite, whatever its ranges say.
        with suppress(NoEndError):
            return _by_states(system, digits)
        raise


def _by_states(system: RuleSystem, digits: int | None) -> RuleSteadyState:
    return ByStates(list_states(system, STATES if digits else None), digits)
