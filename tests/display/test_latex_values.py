import pytest
import sympy

import exactqn as qn
from exactqn.display.forms.truncated_exponential import (
    TruncatedExponential,
    with_truncated_exponentials,
)
from exactqn.display.tex.breaking import flowing, stacked
from exactqn.display.tex.tree import latex_width
from exactqn.display.tex.value import ValuePrinter
from exactqn.formulas.parser import parse_formula

R = sympy.Rational
N = sympy.Symbol("N", integer=True, positive=True)
x = sympy.Symbol("x", positive=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mu_cpu", r"\mu_{\mathrm{cpu}}"),
        ("lambda_1", r"\lambda_{1}"),
        ("D_disk_a", r"D_{\mathrm{disk\_a}}"),
        ("p_1_2", "p_{1,2}"),
        ("Z_A", "Z_{A}"),
        ("rate*x", r"\mathit{rate} \, x"),
        ("mu_café", r"\mu_{\text{caf\'{e}}}"),
        ("-1/(lambda - mu)", r"-\frac{1}{\lambda - \mu}"),
        ("1/(mu - lambda)", r"\frac{1}{\mu - \lambda}"),
        ("1 - p", "1 - p"),
        ("-7/3", r"-\frac{7}{3}"),
        ("3*2^x", r"3 \cdot 2^{x}"),
        ("3^(-x)", r"\frac{1}{3^{x}}"),
        ("(2/3)^x", r"\left(\frac{2}{3}\right)^{x}"),
        ("(a + b)^2/c", r"\frac{\left(a + b\right)^{2}}{c}"),
        ("sqrt(2)/2", r"\frac{\sqrt{2}}{2}"),
        ("exp(-lambda/mu)", r"e^{-\lambda/\mu}"),
        ("x^(-1/2)", r"\frac{1}{\sqrt{x}}"),
        ("1/(1 + jobs(disk a))", r"\frac{1}{n_{\mathrm{disk\ a}} + 1}"),
    ],
)
def test_formula(text, expected):
    assert ValuePrinter().formula(parse_formula(text)) == expected


def test_a_subtracted_sum_keeps_its_brackets():
    inner = sympy.Mul(-1, x + 1, evaluate=False)
    assert ValuePrinter().formula(sympy.Add(N, inner, evaluate=False)) == r"N - \left(x + 1\right)"


def test_integers_of_any_length_print_whole_unless_abridged():
    value = sympy.Integer(10) ** 5000 + 7
    assert ValuePrinter().formula(value) == "1" + "0" * 4999 + "7"
    printer = ValuePrinter(abridged=True)
    assert printer.formula(value).startswith(r"100000\ldots000007_{\,[5001")
    assert printer.has_shortened


def test_incomplete_gamma_becomes_the_truncated_exponential():
    printer = ValuePrinter()
    series = sympy.exp(x) * sympy.uppergamma(N + 1, x) / sympy.factorial(N)
    assert printer.formula(series) == r"\operatorname{e}_{N}\!\left(x\right)"
    assert list(printer.definitions.values()) == ["the truncated exponential series"]


@pytest.mark.parametrize(
    "value",
    [
        sympy.exp(x) * sympy.uppergamma(N + 1, x) / sympy.factorial(N),
        (sympy.uppergamma(N + 2, x) - N * sympy.uppergamma(N, 2 * x)) / sympy.uppergamma(N + 1, x),
        x**N / (x**N + (N - x) * sympy.exp(x) * sympy.uppergamma(N, x)),
        N - x + x ** (N + 1) * sympy.exp(-x) / sympy.uppergamma(N + 1, x),
        1 - 6**N * sympy.exp(-R(6, 5)) / (5**N * sympy.uppergamma(N + 1, R(6, 5))),
        1 - 7**N * sympy.exp(-x) / sympy.uppergamma(N + 1, x),
    ],
)
def test_rewriting_the_incomplete_gamma_keeps_the_value(value):
    rewritten = with_truncated_exponentials(value).subs({N: 4, x: 3})
    summed = rewritten.replace(
        TruncatedExponential,
        lambda order, point: sum(point**k / sympy.factorial(k) for k in range(order + 1)),
    )
    assert not rewritten.has(sympy.uppergamma)
    assert sympy.simplify(summed - value.subs({N: 4, x: 3})) == 0


@pytest.mark.parametrize(
    ("rate", "think_time", "expected"),
    [
        ("mu", "Z", r"\mu \left(1 - B(N, Z \mu)\right)"),
        (1, "3/2", "1 - B(N, 3/2)"),
        (2, 3, r"2 \left(1 - B(N, 6)\right)"),
    ],
)
def test_machine_repair_reads_as_in_books(rate, think_time, expected):
    network = qn.Network({"repair": {"rate": rate}}, population="N", think_time=think_time)
    assert ValuePrinter().formula(qn.solve(network).throughput()) == expected


def test_breaking_loses_no_term():
    latex = ValuePrinter().formula(sympy.expand(parse_formula("(a + b - c)^6")))
    lines = stacked(latex, 30)
    assert len(lines) > 2
    assert all(latex_width(line) <= 30 for line in lines)
    assert " ".join(lines).replace("{}", "") == latex


def test_an_opened_fraction_keeps_its_meaning():
    flowed = flowing(r"\frac{a + b + c}{2 x y z w} + 1", 2.5)
    bare = "".join(flowed.replace(r"\allowbreak", "").split())
    assert bare == r"\bigl(a+b+c\bigr)\big/\bigl(2xyzw\bigr)+1"


def test_a_mapping_may_hold_states_and_truth_values():
    network = qn.queue("M/M/1/1")
    assert "first & (queue=0)" in qn.latex({"first": qn.markov_chain(network).states[0]})
    assert "queue & yes" in qn.latex(qn.verify_product_form(network).local_balance)
