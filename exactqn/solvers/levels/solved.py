"""The matrices of the matrix-geometric method, and the weights of the boundary.

law.py explains the method. With m phases the cost is m³, beside that of the boundary's chain.
"""

from functools import cached_property
from typing import cast

from flint import arb

from exactqn.arithmetic.balls import midpoint
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, RationalFunction
from exactqn.budget.levels import EXACT_LEVEL
from exactqn.linear.balance import balance_equations
from exactqn.linear.gauss import solve_in_field
from exactqn.linear.rate_matrix import RateMatrix
from exactqn.linear.weights import stationary_weights
from exactqn.solvers.levels.chain import LevelChain
from exactqn.solvers.levels.matrices import Inverse, Matrix, Row, combination, row_times, times
from exactqn.solvers.levels.reduction import descent_in_balls, in_balls
from exactqn.solvers.levels.spectral import Censored

_COST_OF_SYMBOLS = 1_000


class Solved:
    """The matrices and the states' weights, exactly or at one precision.

    A weight times `scale` is a probability. That factor is long, so it is best left to the last.
    """

    def __init__(self, chain: LevelChain, exact: Censored | None) -> None:
        self.chain, self._is_exact = chain, exact is not None
        self._up: Matrix = chain.up if exact else in_balls(chain.up)
        self._leaving = combination((-1, exact.rates if exact else self._censored()))
        self._times = Inverse(self._leaving)
        if not exact:
            # What the chain cannot reach is exactly 0, which a ball could never show.
            rows = self._times.rows
            for entry, seen in chain.visits.items():
                rows[entry] = [one if at in seen else ZERO for at, one in enumerate(rows[entry])]
        self._descent: Matrix = (
            [exact.landing] * len(chain.phases)
            if exact and exact.landing is not None
            else times(self._times.rows, chain.down if exact else in_balls(chain.down))
        )
        self._all_times = self._discounted_times(ONE)
        self.boundary = self._boundary_weights(has_root=bool(exact and exact.root))
        entering: list[Number] = [ZERO] * len(chain.phases)
        for weight, rates in zip(self.boundary, chain.rising, strict=True):
            for entry, rate in rates.items():
                entering[entry] = entering[entry] + weight * rate
        first = self._times.after(entering)
        self.scale = ONE / sum([*self.boundary, *first, *self.beyond(first)], ZERO)
        self._groups = {0: first}
        self._moments: dict[int, list[list[Number]]] = {}
        self._squares: list[Matrix] = []

    @cached_property
    def rate_matrix(self) -> Matrix:
        return times(self._up, self._times.rows)

    def beyond(self, row: Row, discount: Number | None = None) -> list[Number]:
        """row·(R + d·R² + d²·R³ + …), where d is the `discount`, or 1."""
        all_times = self._all_times if discount is None else self._discounted_times(discount)
        return all_times.after(row_times(row, self._up))

    def _discounted_times(self, discount: Number) -> Inverse:
        return Inverse(combination((1, self._leaving), (-discount, self._up)))

    def _censored(self) -> Matrix:
        if not self.chain.phases:
            return []
        through = times(self._up, descent_in_balls(self.chain))
        return combination((1, in_balls(self.chain.local)), (1, through))

    def _boundary_weights(self, has_root: bool) -> list[Number]:
        chain = self.chain
        rows: list[dict[int, Number]] = [dict(row) for row in chain.within]
        for state, (row, rates) in enumerate(zip(rows, chain.rising, strict=True)):
            for entry, rate in rates.items():
                for phase, target in chain.returns[entry].items():
                    if target != state:
                        row[target] = row.get(target, ZERO) + rate * self._descent[entry][phase]
        if not self._is_exact:
            return _weights_in_balls(rows)
        exact = cast(list[dict[int, Exact]], rows)
        if has_root:
            return _weights_in_field(exact)
        return list(stationary_weights(RateMatrix.from_rows(exact), in_balls=False).each())

    def group(self, number: int) -> list[Number]:
        """The weights of a group."""
        if number not in self._groups:
            self._admit(number)
            known = number - 1 if number - 1 in self._groups else 0
            self._groups[number] = self._higher(self._groups[known], number - known)
        return self._groups[number]

    def _higher(self, row: list[Number], groups: int) -> list[Number]:
        """row·R^groups. Squaring R costs as much as a step for each phase."""
        if groups <= len(row):
            for _ in range(groups):
                row = self._times.after(row_times(row, self._up))
            return row
        squares = self._squares
        for bit in range(groups.bit_length()):
            if bit == len(squares):
                squares.append(times(squares[-1], squares[-1]) if bit else self.rate_matrix)
            if groups >> bit & 1:
                row = row_times(row, squares[bit])
        return row

    def _admit(self, group: int) -> None:
        if self._is_exact:
            rates = (rate for row in self.chain.local for rate in row)
            cost = (
                _COST_OF_SYMBOLS if any(isinstance(one, RationalFunction) for one in rates) else 1
            )
            EXACT_LEVEL.check(group * len(self._up) ** 2 * cost, "this exact probability")

    def binomial_moments(self, group: int, order: int) -> list[list[Number]]:
        """For each i up to `order`: the sum over k of C(k, i) × the weights of group + k."""
        if group not in self._moments:
            row = self.group(group)
            self._moments[group] = combination((1, [row]), (1, [self.beyond(row)]))
        moments = self._moments[group]
        while len(moments) <= order:
            moments.append(self.beyond(moments[-1]))
        return moments[: order + 1]


def _weights_in_field(rows: list[dict[int, Exact]]) -> list[Number]:
    """Balance at each state but the first, whose weight is 1."""
    equations = {**dict(enumerate(balance_equations(rows) if len(rows) > 1 else ())), 0: {0: ONE}}
    right = {state: ZERO if state else ONE for state in equations}
    weights = solve_in_field(equations, right, lambda entry: bool(entry == 0))
    return [weights[state] for state in equations]


def _weights_in_balls(rows: list[dict[int, Number]]) -> list[Number]:
    """The weights for the midpoints of the rates, widened to hold those for any rates in the balls.

    A weight is a sum of products of one rate from each other state's row (the Markov chain tree
    theorem), so it is off by at most the product of each row's largest relative error.
    """
    spread = arb(1)
    midpoints: list[dict[int, Exact]] = []
    for row in rows:
        balls = [rate for rate in row.values() if isinstance(rate, arb)]
        if not all(ball > 0 and ball.is_finite() for ball in balls):
            return [arb.nan()] * len(rows)
        if balls:
            spread *= 1 + arb(0, max((ball.rad() / ball.mid()).upper() for ball in balls))
        midpoints.append(
            {to: midpoint(one) if isinstance(one, arb) else one for to, one in row.items()}
        )
    weights = stationary_weights(RateMatrix.from_rows(midpoints), in_balls=True).each()
    return [weight * spread for weight in weights]
