import warnings
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
import sympy
from sympy import Rational

from exactqn import ModelError
from exactqn.formulas.values import substitute, to_value

x, y = sympy.symbols("x y", positive=True)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (3, 3),
        (Fraction(2, 6), Rational(1, 3)),
        (Decimal("1.50"), Rational(3, 2)),
        (0.1, Rational(1, 10)),
        (1e-7, Rational(1, 10**7)),
        (0.123456789012345, Rational(123456789012345, 10**15)),
        (float("inf"), sympy.oo),
        (mpmath.mpf("0.1"), Rational(1, 10)),
        (sympy.Float("0.1", 40), Rational(1, 10)),
        (0.1 * x + y**0.5, x / 10 + sympy.sqrt(y)),
    ],
)
def test_values_are_exact_and_raise_no_warning(given, meant):
    with warnings.catch_warnings(action="error"):
        value = to_value(given)
    assert value == meant
    assert not value.has(sympy.Float)


def test_numpy_numbers():
    numpy = pytest.importorskip("numpy")
    assert to_value(numpy.int64(3)) == 3
    assert to_value(numpy.float64(0.1)) == to_value(numpy.float32(0.1)) == Rational(1, 10)
    with pytest.raises(ModelError):
        to_value(numpy.True_)


@pytest.mark.parametrize(
    ("given", "fraction"), [(1 / 3, "1/3"), (0.1 + 0.2, "3/10"), (1 / 3e6, "1/3000000")]
)
def test_a_rounded_fraction_is_kept_and_warned_of(given, fraction):
    with pytest.warns(UserWarning, match=f'"{fraction}"') as caught:
        assert to_value(given) == Rational(repr(given))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("text", ["N/A", "10/hour"])
def test_a_formula_that_is_probably_not_one_is_warned_of(text):
    with pytest.warns(UserWarning, match="division by a symbol"):
        assert to_value(text).free_symbols


def test_own_symbols_stay_the_same_objects():
    own = sympy.Dummy("x")
    (found,) = to_value(2 * own + 0.5).free_symbols
    assert found is own


@pytest.mark.parametrize(
    "given",
    [
        *(True, None, [1], {}, b"1", 1j, float("nan"), Decimal("sNaN"), Decimal("1e999999999")),
        *(sympy.nan, sympy.zoo, x * sympy.I, x > 1, sympy.ImmutableMatrix([1])),
        sympy.Float("1e100") ** 10**7,
        sympy.Pow(9, 9**9, evaluate=False),
        sympy.factorial(10**9, evaluate=False),
    ],
    ids=lambda given: type(given).__name__,
)
def test_what_is_not_a_value_is_refused(given):
    with pytest.raises(ModelError):
        to_value(given)


def test_a_case_that_is_ruled_out_is_not_evaluated():
    formula = to_value("1/(x - 1) if x != 1 else 5")
    assert substitute(formula, {x: 1}) == 5
    assert substitute(formula, {x: 3}) == Rational(1, 2)


def test_substitution_is_simultaneous():
    assert substitute(x / y**2, {x: y, y: x}) == y / x**2


@pytest.mark.parametrize(
    ("formula", "value", "cause"),
    [
        (1 / (x - 1), 1, "zero"),
        (x**x, 10**9, "limit"),
        (sympy.factorial(x), 10**9, "limit"),
        (sympy.sqrt(1 - x), 2, "not real"),
    ],
)
def test_substitution_is_guarded(formula, value, cause):
    with pytest.raises(ModelError, match=f"x = {value}.*{cause}"):
        substitute(formula, {x: value})


def test_repeated_substitution_cannot_double_for_ever():
    value = x
    with pytest.raises(ModelError, match="parts"):
        for _ in range(25):
            value = substitute(y * (y + 1) + 1, {y: value})


@pytest.mark.parametrize("text", ["0·5", "1·05", "1 - 0·25"])
def test_a_raised_decimal_point_is_not_taken_for_a_product(text):
    with pytest.raises(ModelError, match=r"ambiguous; write \d\.\d+ for a decimal"):
        to_value(text)


def test_a_dot_between_integers_is_a_product_with_a_warning():
    with pytest.warns(UserWarning, match=r"write 2\.5 for a decimal"):
        assert to_value("2·5") == 10
    with warnings.catch_warnings(action="error"):
        assert list(map(to_value, ["2·10⁻¹", "2·10^2", "2 · 5", "0.5·4", "2·3²"])) == [
            *(Rational(1, 5), 200, 10, 2, 18)
        ]


def test_sympys_name_for_infinity_gets_a_warning():
    with pytest.warns(UserWarning, match="inf"):
        assert to_value("oo").is_Symbol


def test_a_huge_power_of_an_irrational_sum_is_refused():
    with pytest.raises(ModelError, match="limit is 10,000 in the exponent"):
        to_value("(1 + sqrt(2))^100000")
