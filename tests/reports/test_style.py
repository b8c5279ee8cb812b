"""Notation, abbreviations and named functions change how a value is shown, never the value."""

import pickle

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactqn as qn
from exactqn.display.forms.erlang import ErlangB, ErlangC
from exactqn.display.forms.readable import Constant, readable
from exactqn.formulas.text import to_text
from exactqn.reports.style.abbreviations import Abbreviations
from exactqn.reports.style.constants import InTermsOfConstants
from tests.reports.models import closed, jackson
from tests.reports.test_derive import assert_in_order, steps

R = sympy.Rational
MEANS = ("throughput", "utilization", "queue_length", "waiting_jobs", "response_time")


def at(value, **numbers):
    return value.subs({one: numbers[one.name] for one in value.free_symbols})


def loss_by_recursion(servers, load):
    loss = 1
    for count in range(1, servers + 1):
        loss = load * loss / (count + load * loss)
    return loss


def delay_by_sum(servers, load):
    last = load**servers / sympy.factorial(servers) * servers / (servers - load)
    return last / (last + sum(load**k / sympy.factorial(k) for k in range(servers)))


def test_one_station_has_the_notation_of_operations_research_and_a_network_has_not():
    assert_in_order(steps(qn.queue("M/M/1", 1, 2)), "L_q =", "W_q = L_q/lambda", "L = lambda W")
    assert_in_order(steps(qn.queue("M/M/1", 1, 2), notation="performance"), "Q = lambda R")
    assert "R = Q/X" in steps(jackson())
    assert_in_order(steps(jackson(), notation="operations"), "L_q1 = ", "W = L/lambda_e")


@pytest.mark.parametrize(
    "notation",
    [
        {"L": "N", "Wq": "T_q", "rho": "u"},
        "queue_length=N, W_q=Tq, rho=u",
        ["operations", "L=N,Wq=T_q,rho=u"],
    ],
)
def test_a_mapping_overrides_single_symbols(notation):
    text = steps(qn.queue("M/M/1", 1, 2), notation=notation)
    assert_in_order(text, "u = lambda/mu", "L_q = ", "T_q = L_q/lambda", "N = lambda W")
    assert "rho" not in text


def test_a_users_own_letter_is_kept_apart_in_the_notation_that_has_it():
    queue = qn.queue("M/M/1", "L", 9)
    assert r"\hat{L}" in qn.derive(queue).latex()
    assert r"\hat" not in qn.derive(queue, notation="performance").latex()


def test_latex_restyles_a_derivation():
    derivation = pickle.loads(pickle.dumps(qn.derive(qn.queue("M/M/1"))))
    text = qn.latex(derivation, notation={"L": r"\bar{N}"}, where="rho = lambda/mu")
    assert r"\bar{N} = \lambda \, W = \frac{\rho}{1 - \rho}" in text and r"\hat" not in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"notation": "operation research"}, "Did you mean 'operations'"),
        ({"notation": {"queue_lenght": "N"}}, "Did you mean 'queue_length'"),
        ({"notation": {"L": r"\input{x}"}}, "cannot be a symbol"),
        ({"notation": {"L": "a$b"}}, "cannot be a symbol"),
        ({"notation": 3}, "a name or a mapping"),
        ({"where": "rho"}, "name = formula"),
        ({"where": "mu = lambda/2"}, "in use"),
        ({"where": "rho = lamda/mu"}, "Did you mean 'lambda'"),
        ({"where": "rho = exp(lambda)"}, "first degree"),
        ({"where": "2*rho = lambda"}, "must be a name"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(qn.ModelError, match=message):
        qn.derive(qn.queue("M/M/1"), **options)


def test_abbreviations_are_used_and_stated():
    text = steps(qn.queue("M/M/1"), where="rho = lambda/mu")
    assert_in_order(text, "We write rho = lambda/mu", "assume rho < 1", "1/(mu*(1 - rho))")
    value = qn.latex(qn.solve(qn.queue("M/M/1")).queue_length(), where={"rho": "lambda/mu"})
    assert_in_order(value, r"\frac{\rho}{1 - \rho}", r"\text{where } \rho = \frac{\lambda}{\mu}")


def test_an_abbreviation_that_means_something_else_gets_our_letter_a_hat():
    assert r"\hat{\rho}" in qn.derive(qn.queue("M/M/2"), where="rho = lambda/mu").latex()


@pytest.mark.parametrize("kendall", ["M/M/1", "M/M/2/3", "M/M/1/K", "M/M/c"])
@pytest.mark.parametrize("where", ["r = lambda/mu", "d = mu - lambda", "r = lambda/mu; s = 1 - r"])
def test_an_abbreviated_value_is_equal(kendall, where):
    network = qn.queue(kendall)
    solution = qn.solve(network)
    short = Abbreviations(where, network.symbols.values(), solution.conditions)
    for arrivals in (2, 7):
        numbers = {"lambda": arrivals, "mu": 5, "c": 3, "K": 4, "d": 5 - arrivals}
        numbers |= {"r": R(arrivals, 5), "s": 1 - R(arrivals, 5)}
        for value in (getattr(solution, metric)("queue") for metric in MEANS):
            assert abs(sympy.N(at(short.rewritten(value) - value, **numbers), 30)) < 1e-20
        for condition in solution.conditions:
            assert at(short.rewritten(condition), **numbers) == at(condition, **numbers)


def test_erlangs_formulas_are_named_and_defined():
    solution = qn.solve(qn.queue("M/M/c"))
    assert r"\frac{C(c, \lambda/\mu)}{c \mu - \lambda}" in qn.latex(solution.waiting_time())
    assert r"\text{where } C(c, a) = " in qn.latex(solution.waiting_time())
    assert "erlang_c(c, lambda/mu)/(c*mu - lambda)" in str(solution)
    assert "erlang_c(c, a) = " in str(solution) and "uppergamma" not in str(solution)
    loss = qn.solve(qn.queue("M/M/c/c", 6, 1)).loss_probability()
    assert to_text(readable(loss)) == "erlang_b(c, 6)"


@given(
    st.sampled_from(["M/M/c", "M/M/c/c", "repair"]),
    st.sampled_from([("lambda", "mu"), (6, 4), ("lambda", 2)]),
    st.sampled_from(MEANS),
    st.integers(3, 6),
)
def test_a_value_in_erlangs_functions_is_equal(model, rates, metric, count):
    if model == "repair":
        stations = {"queue": {"rate": rates[0], "servers": 2}}
        network = qn.Network(stations, population="c", think_time=rates[1])
    else:
        network = qn.queue(model, *rates)
    numbers = {"lambda": R(5, 3), "mu": R(3, 2), "c": count}
    shown = at(readable(getattr(qn.solve(network), metric)("queue")), **numbers)
    shown = shown.replace(ErlangB, loss_by_recursion).replace(ErlangC, delay_by_sum).doit()
    numeric = network.subs({name: numbers[name] for name in network.symbols})
    assert sympy.simplify(shown) == getattr(qn.solve(numeric), metric)("queue")


def test_the_constant_of_distinct_demands_has_a_term_for_each_station():
    constant = qn.solve(closed({name: name for name in "abc"}, "N")).normalizing_constant()
    assert sorted(map(to_text, readable(constant).args)) == [
        "a^(N + 2)/((a - b)*(a - c))",
        "b^(N + 2)/((b - a)*(b - c))",
        "c^(N + 2)/((c - a)*(c - b))",
    ]


@pytest.mark.parametrize("population", ["N", 4])
def test_long_metrics_in_terms_of_the_constant_are_equal(population):
    solution = qn.solve(closed({name: name for name in "abc"}, population))
    writer, numbers = InTermsOfConstants(solution), {"a": 2, "b": 3, "c": 5, "N": 4}

    def constant(jobs):
        shares = ((i, j) for i in range(jobs + 1) for j in range(jobs + 1 - i))
        return sum(2**i * 3**j * 5 ** (jobs - i - j) for i, j in shares)

    for value in (getattr(solution, metric)("b") for metric in MEANS):
        short = writer.shortened(value)
        assert short.has(Constant)
        assert at(short, **numbers).doit().replace(Constant, constant) == at(value, **numbers)


def test_exponentials_are_merged():
    mu, nu, t = sympy.symbols("mu nu t", positive=True)
    value = sympy.exp(-mu * t) * (nu - mu * sympy.exp(mu * t - nu * t)) / (nu - mu)
    assert to_text(readable(value)) == "(nu*exp(-mu*t) - mu*exp(-nu*t))/(nu - mu)"


@pytest.mark.parametrize(
    ("kendall", "question", "printed"),
    [
        ("M/M/1", "P(waiting_time > t)", "rho*exp(-mu*t*(1 - rho))"),
        ("M/M/1", "variance(jobs)", "rho/(1 - rho)^2"),
        ("M/M/1/K", "loss_probability", "rho^K*(1 - rho)/(1 - rho^(K + 1))"),
        ("M/D/1", "Wq", "rho/(2*mu*(1 - rho))"),
        ("E2/M/1", "wait_probability", "(4*rho - sqrt(1 + 8*rho) + 1)/2"),
    ],
)
def test_well_known_results_read_as_in_books(kendall, question, printed):
    value = qn.solve(qn.queue(kendall)).evaluate(question)
    short = Abbreviations("rho = lambda/mu", value.free_symbols).rewritten(value)
    assert to_text(readable(short), by_degree=True) == printed
