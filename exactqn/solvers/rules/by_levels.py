"""A rule model that repeats in one unbounded variable, solved by the matrix-geometric method."""

from collections import defaultdict
from collections.abc import Hashable
from typing import cast

import sympy

from exactqn.arithmetic.exact import ZERO, Number, exact
from exactqn.distributions.counts import Listed
from exactqn.distributions.law import Law
from exactqn.errors import UnsupportedError, quoted
from exactqn.formulas.counts import compiled
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import add_condition
from exactqn.model.rules.system import Variable
from exactqn.solvers.levels.counts import level_counts, total_in_symbols
from exactqn.solvers.levels.law import LevelLaw
from exactqn.solvers.rules.interface import RuleSteadyState, chain_method
from exactqn.solvers.rules.pieces import Piece
from exactqn.solvers.rules.repeating import Levels

_LONGEST_STRETCH_LISTED = 100


class ByLevels(RuleSteadyState):
    def __init__(self, levels: Levels, digits: int | None) -> None:
        super().__init__(levels.system)
        self.levels, chain, variable = levels, levels.chain, levels.variable
        height = (variable.symbol - levels.axis.origin) * levels.axis.direction
        self.conditions = known = levels.line.conditions
        known += [one for one in levels.mover.ranges.conditions if one not in known]
        self.law = LevelLaw(chain, digits, f"'{to_text(height)}'", self.conditions)
        phases = len(chain.phases)
        self.method = f"matrix-geometric, {phases:,} phase{'s' * (phases > 1)}"
        if not phases:
            self.method = chain_method(len(chain.boundary))
        self._phases = list(dict.fromkeys(phase for _, phase in (*chain.boundary, *chain.phases)))

    def _mean(self, formula: sympy.Expr) -> Number:
        alike = defaultdict(list)
        for phase in self._phases:
            alike[self.levels.values_in(formula, phase)].append(phase)
        total: Number = ZERO
        for phases in alike.values():
            for piece in self.levels.pieces(formula, phases[0]):
                if piece.form != 0:
                    total = total + self._over(piece, set(phases))
        return total

    def distribution(self, variable: Variable) -> Law:
        if variable == self.levels.variable:
            return level_counts(self.law, lambda _: -int(variable.low))
        place = self.system.variables.index(variable)
        masses: dict[int, Number] = defaultdict(lambda: ZERO)
        for phase, mass in self.law.tail().items():
            masses[self.levels.state(0, phase)[place]] += mass
        return Listed(dict(masses))

    def _over(self, piece: Piece, phases: set[Hashable]) -> Number:
        level, (start, end, form) = self.levels.level, piece
        if start.free_symbols or end.free_symbols:
            return self._between_symbols(piece, phases)
        function = compiled(form, [level])

        def value(height: int, phase: Hashable) -> Number | int:
            return function([height]) if phase in phases else 0

        repeating = self.levels.chain.first_level
        if not any(phase in phases for _, phase in self.levels.chain.phases):
            end = min(end, repeating)
        is_short = end - max(start, repeating) <= _LONGEST_STRETCH_LISTED
        if is_short or (end is not sympy.oo and not form.is_polynomial(level)):
            return self.law.between(value, int(start), int(end))
        if not form.is_polynomial(level):
            return self._of_powers(piece, phases)
        degree = int(sympy.degree(form, level))
        onward = self.law.total(value, int(start), degree)
        return onward if end is sympy.oo else onward - self.law.total(value, int(end), degree)

    def _between_symbols(self, piece: Piece, phases: set[Hashable]) -> Number:
        level, (start, end, form) = self.levels.level, piece
        if not (form.is_polynomial(level) and self.law.chain.phases):
            names = quoted(sorted(map(str, start.free_symbols | end.free_symbols)))
            raise UnsupportedError(f"this has no formula in {names} here; give that a number")

        def onward(power: int, first: sympy.Expr) -> Number:
            def value(height: int, phase: Hashable) -> int:
                return height**power if phase in phases else 0

            if first.free_symbols:
                return total_in_symbols(self.law, value, first, power)
            return ZERO if first is sympy.oo else self.law.total(value, int(first), power)

        terms = (
            exact(factor) * (onward(power, start) - onward(power, end))
            for (power,), factor in sympy.Poly(form, level).terms()
        )
        return sum(terms, ZERO)

    def _of_powers(self, piece: Piece, phases: set[Hashable]) -> Number:
        """The mean of c·z^level from a level on, for z between −1 and 1, where it must converge."""
        level, total = self.levels.level, cast(Number, ZERO)
        for term in sympy.Add.make_args(sympy.expand(piece.form)):
            if term.is_polynomial(level):
                total = total + self._over(piece._replace(form=term), phases)
                continue
            base = sympy.powsimp(term.xreplace({level: level + 1}) / term)
            if level in base.free_symbols or (abs(base) - 1).is_positive:
                raise UnsupportedError(
                    f"the mean of {to_text(term)} over all '{level}' has no closed form here; "
                    f"polynomials in '{level}' have one, and so has z^{level} for z up to 1"
                )
            if not (1 - abs(base)).is_nonnegative:
                add_condition(self.conditions, exact(1 - abs(base)), sympy.LessThan)
            sums = self.law.generating_function(exact(base), int(piece.start))
            mass = sum((one for phase, one in sums.items() if phase in phases), ZERO)
            total = total + exact(term.xreplace({level: sympy.S.Zero})) * mass
        return total
