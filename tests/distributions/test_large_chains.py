"""The time to leave a large chain, against Erlang's and Poisson's laws."""

import pytest
import sympy
from flint import arb, fmpq

from exactqn.arithmetic.balls import certify, working_precision
from exactqn.distributions.phase_type import ChainExit
from exactqn.distributions.setting import setting
from exactqn.linear.in_time.jump_counts import JumpCounts
from exactqn.linear.rate_matrix import RateMatrix

STAGES = 400
THIRD = fmpq(1, 3)
# Each stage is left at the rate 1/3, and the last state, which is never reached, sets the pace.
ROWS = [{stage + 1: THIRD} for stage in range(STAGES - 1)] + [{}, {0: fmpq(5, 7)}]
LINE = RateMatrix.from_rows(ROWS, [fmpq(0)] * (STAGES - 1) + [THIRD, fmpq(0)])


@pytest.mark.parametrize("bits", [40, 100])
def test_fixed_point_encloses_a_mixture_of_erlang_laws(bits):
    start = {0: THIRD, 100: 1 - THIRD}
    with working_precision(bits):
        counts, time = JumpCounts(LINE, start), arb(1050)
        balls = counts.survival(time), counts.cdf(time), counts.density(time)
    with working_precision(400):
        mean, parts = arb(350), [(STAGES - first, chance) for first, chance in start.items()]
        survival = sum(chance * mean.gamma_upper(n, regularized=1) for n, chance in parts)
        density = sum(chance * mean ** (n - 1) / mean.exp() / arb(n).gamma() for n, chance in parts)
        for ball, expected in zip(balls, (survival, 1 - survival, density / 3), strict=True):
            assert ball.contains(expected) and ball.rad() < arb(2) ** (28 - bits)


def test_a_value_too_small_for_fixed_point_keeps_its_digits():
    law = ChainExit(LINE, {0: fmpq(1)})
    with setting([], in_balls=True):
        value = certify(lambda: law.cdf(sympy.Integer(30)), 12)
    poisson = sum(sympy.Integer(10) ** n / sympy.factorial(n) for n in range(STAGES, STAGES + 12))
    assert abs(value / (poisson * sympy.exp(-10)) - 1) < 1e-11
