"""Each representation against mpmath, which is given the transform or density by hand."""

import pickle
from functools import partial

import mpmath
import pytest
import sympy
from flint import fmpq

import exactqn as qn
from exactqn.analysis.distribution.arguments import Basis
from exactqn.arithmetic.exact import exact
from exactqn.distributions.by_station import Copies
from exactqn.distributions.combined import Mixture, Sum
from exactqn.distributions.counts import Excess, Geometric, Listed, RationalCounts
from exactqn.distributions.elementary import (
    Deterministic,
    Discrete,
    Exponential,
    Gamma,
    Moments,
    Uniform,
)
from exactqn.distributions.phase_type import (
    ChainExit,
    DiscretePhaseType,
    MatrixExponential,
    PhaseType,
)
from exactqn.distributions.setting import setting
from exactqn.distributions.transforms import ExponentialPolynomial, RationalLaw, Stages
from exactqn.linear.rate_matrix import RateMatrix

MP = mpmath.MPContext()
MP.dps = 40
R = sympy.Rational


def q(*values):
    return [exact(sympy.Rational(value)) for value in values]


def shown(law, digits=None, symbols=()):
    basis = Basis([], symbols={one.name: one for one in symbols}, digits=digits)
    return qn.Distribution(lambda: law, "time", basis)


def close(value, expected):
    return abs(MP.mpf(str(sympy.N(value, 30))) - expected) <= 1e-18 * abs(expected)


def ring(size):
    """Phases of rate 1 in a circle, which is left with chance 1/2 after each round."""
    moves = [{phase + 1: fmpq(1)} for phase in range(size - 1)] + [{0: fmpq(1, 2)}]
    return q(1, *[0] * (size - 1)), moves, q(*[0] * (size - 1), "1/2")


ONE, TWO, HALF, THIRD = q(1, 2, "1/2", "1/3")
TIMES = {
    "erlang": (Gamma(fmpq(3), TWO), lambda s: (1 + 2 * s / 3) ** -3),
    "gamma": (Gamma(fmpq(5, 2), TWO), lambda s: (1 + 4 * s / 5) ** -2.5),
    "repeated poles": (
        Sum([Exponential(ONE), Gamma(TWO, ONE), Gamma(TWO, TWO)]),
        lambda s: (1 + s) ** -3 * (1 + s / 2) ** -2,
    ),
    "mixture with an atom": (
        Mixture([THIRD] * 3, [Exponential(ONE), Gamma(TWO, TWO), Deterministic(fmpq(0))]),
        lambda s: (1 / (1 + s) + (1 + s) ** -2 + 1) / 3,
    ),
    "radicals": (PhaseType(*ring(2)), lambda s: 1 / (2 * (1 + s) ** 2 - 1)),
    "complex roots": (PhaseType(*ring(3)), lambda s: 1 / (2 * (1 + s) ** 3 - 1)),
    "repeated roots": (
        Sum([PhaseType(*ring(3))] * 2),
        lambda s: (2 * (1 + s) ** 3 - 1) ** -2,
    ),
    "a complex pair": (
        RationalLaw(q(2), q(2, 4, 3, 1)),
        lambda s: 2 / ((1 + s) * ((1 + s) ** 2 + 1)),
    ),
    "a chain": (
        ChainExit(RateMatrix.from_rows(*ring(4)[1:]), {0: HALF}, HALF),
        lambda s: (1 + 1 / (2 * (1 + s) ** 4 - 1)) / 2,
    ),
    "a matrix": (
        MatrixExponential(q(2, -1), [{0: -ONE}, {1: -TWO}]),
        lambda s: 2 / ((1 + s) * (2 + s)),
    ),
    "stages": (
        Sum([Stages([HALF, THIRD, fmpq(1, 6)], TWO), Exponential(ONE)]),
        lambda s: (3 + 4 / (2 + s) + 4 / (2 + s) ** 2) / (6 + 6 * s),
    ),
    "polynomial": (
        ExponentialPolynomial([(TWO, [HALF, ONE, ONE])]),
        lambda s: (1 + (2 / (2 + s)) ** 3) / 2,
    ),
}


@pytest.mark.parametrize("digits", [None, 25])
@pytest.mark.parametrize("name", TIMES)
def test_a_time_agrees_with_its_transform(name, digits):
    law, transform = TIMES[name]
    time, atom = shown(law, digits), MP.mpf(str(sympy.N(shown(law).cdf(0), 40)))
    assert abs(atom - transform(MP.mpf(10) ** 30)) < 1e-25
    assert close(time.cdf("3/2"), MP.invertlaplace(lambda s: transform(s) / s, 1.5))
    assert close(time.pdf("3/2"), MP.invertlaplace(lambda s: transform(s) - atom, 1.5))
    assert close(time.transform(3), transform(MP.mpf(3)))
    assert close(time.moment(3), -MP.diff(transform, 0, 3))
    with setting([]):
        chance = law.arrivals(TWO, 3)[2]
    assert close(shown(Moments([chance])).mean(), 2 * MP.diff(transform, 2, 2))


@pytest.mark.parametrize("name", TIMES)
def test_a_formula_in_time_gives_the_numbers_and_the_quantile(name):
    time = shown(TIMES[name][0])
    formula = pickle.loads(pickle.dumps(time.cdf("t")))
    assert not formula.has(sympy.I, sympy.Float)
    point = sympy.Rational(time.quantile("0.9", 25))
    assert close(qn.subs(formula, t=point), MP.mpf("0.9"))


def test_a_far_tail_keeps_its_digits():
    expected = MP.exp(-2000 * (1 - MP.sqrt(0.5))) * (1 + MP.sqrt(2)) / 2
    assert close(shown(TIMES["radicals"][0], 20).survival(2000), expected)


def test_symbolic_poles_are_assumed_apart():
    a, b, t = sympy.symbols("a b t", positive=True)
    parts = [Exponential(1 / exact(a)), Exponential(1 / exact(b))]
    for law in Sum(parts), PhaseType(*Sum(parts).phases()):
        time = shown(law, symbols=[a, b])
        expected = (b * sympy.exp(-a * t) - a * sympy.exp(-b * t)) / (b - a)
        assert sympy.simplify(time.survival("t") - expected) == 0
        assert time.conditions == [sympy.Ne(a, b, evaluate=False)]


@pytest.mark.parametrize("rate", ["1/4", "3"])
def test_one_formula_holds_for_real_and_complex_roots(rate):
    a = sympy.Symbol("a", positive=True)
    formula = shown(RationalLaw([exact(a)], [exact(a), TWO, ONE]), symbols=[a]).cdf(1)
    value = MP.mpf(sympy.Rational(rate).p) / sympy.Rational(rate).q
    expected = MP.invertlaplace(lambda s: value / (s * (s * s + 2 * s + value)), 1)
    assert close(formula.subs(a, R(rate)), expected)


def test_times_with_jumps():
    time = shown(Discrete(q(1, 3), [THIRD, 2 * THIRD]))
    assert [time.cdf(one) for one in ("1/2", 1, 3)] == [0, R(1, 3), 1]
    assert [time.quantile(one) for one in ("1/3", "1/2")] == [1.0, 3.0]
    later = shown(Sum([Stages([HALF, HALF], ONE), Deterministic(TWO)]))
    assert (later.cdf(1), later.cdf(2), later._mass(2)) == (0, R(1, 2), R(1, 2))
    assert qn.subs(later.survival("t"), t=3) == later.survival(3) == sympy.exp(-1) / 2


def test_uniform():
    time = shown(Uniform(*q(2, 4)))
    assert (time.mean(), time.variance(), time.cdf("5/2")) == (3, R(1, 3), R(1, 4))
    assert [qn.subs(time.pdf("t"), t=one) for one in (1, 3, 5)] == [0, R(1, 2), 0]
    with setting([]):
        chance = Uniform(*q(2, 4)).arrivals(ONE, 3)[2]
    assert close(shown(Moments([chance])).mean(), MP.quad(lambda t: t * t * MP.exp(-t) / 4, [2, 4]))


COUNTS = {
    "listed": (Listed({0: HALF, 3: HALF}), lambda z: (1 + z**3) / 2),
    "geometric": (Geometric(fmpq(3)), lambda z: z / (3 - 2 * z)),
    "sum": (Sum([Geometric(TWO)] * 2 + [Listed({1: ONE})]), lambda z: z**3 / (2 - z) ** 2),
    "copies": (Copies(RationalCounts(q(1), q(2, -1)), sympy.Integer(3)), lambda z: (2 - z) ** -3),
    "excess": (Excess(Geometric(TWO), 2), lambda z: (3 + z / (2 - z)) / 4),
    "two heads in a row": (
        DiscretePhaseType(q(1, 0), [{0: HALF, 1: HALF}, {0: HALF}], q(0, "1/2")),
        lambda z: z**2 / (4 - 2 * z - z**2),
    ),
    "a repeated complex pair": (
        Sum([RationalCounts(q(0, 7), q(8, 0, 0, -1))] * 2),
        lambda z: (7 * z / (8 - z**3)) ** 2,
    ),
    "cubic": (
        RationalCounts(q(0, 0, 0, 1), q(8, -4, -2, -1)),
        lambda z: z**3 / (8 - 4 * z - 2 * z**2 - z**3),
    ),
}


@pytest.mark.parametrize("name", COUNTS)
def test_a_count_agrees_with_its_generating_function(name):
    law, generating = COUNTS[name]
    count, z = shown(law), sympy.Symbol("z")
    expansion = sympy.series(generating(z), z, 0, 6).removeO()
    chances = [expansion.coeff(z, k) for k in range(6)]
    assert [count.pmf(k) for k in range(6)] == chances
    assert (count.cdf("11/2"), count.survival(5)) == (sum(chances), 1 - sum(chances))
    for k in (0, 5):
        assert abs(sympy.N(qn.subs(count.pmf("k"), k=k) - chances[k] + 1, 30) - 1) < 1e-25
    assert abs(sympy.N(qn.subs(count.survival("k"), k=5) + sum(chances), 30) - 1) < 1e-25
    assert count.transform("1/3") == generating(R(1, 3))
    assert count.moment(2) == (z * generating(z).diff(z)).diff(z).subs(z, 1)
    middle = count.quantile("1/2")
    assert count.cdf(middle) >= R(1, 2) and (middle == 0 or count.cdf(middle - 1) < R(1, 2))


def test_a_distant_count():
    law = COUNTS["two heads in a row"][0]
    expected = sympy.fibonacci(999) / sympy.Integer(2) ** 1000
    assert shown(law).pmf(1000) == expected
    assert close(shown(law, 20).pmf(1000), MP.mpf(expected.p) / expected.q)
    with pytest.raises(qn.TooLargeError, match="digits"):
        shown(law).pmf(10**9)


def test_a_distribution_pickles_with_its_source():
    time = qn.Distribution(partial(Moments, [1]), "time", Basis([]))
    assert pickle.loads(pickle.dumps(time)).moment(0) == 1
    with pytest.raises(qn.UnsupportedError, match="moment 2"):
        time.variance()
    with pytest.raises(qn.UnsupportedError, match="only its first"):
        time._mass(1)


def test_a_sum_over_roots_takes_a_large_count():
    count = shown(COUNTS["cubic"][0])
    formula = count.pmf("k")
    assert formula.has(sympy.RootSum)
    assert formula.subs(*formula.free_symbols, 1001) == count.pmf(1001)


def test_a_sum_over_roots_without_symbols_is_a_number():
    time = shown(TIMES["complex roots"][0])
    assert time.cdf(1).is_number and not time.cdf("t").is_number
    assert 0 < time.cdf(1) < time.cdf(2) < 1
