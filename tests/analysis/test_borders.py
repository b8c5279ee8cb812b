"""Answers at the borders of formulas and of searches. Expected values are derived by hand."""

import pytest
import sympy
from sympy import Rational

import exactqn as qn

CAPPED_RATE = qn.Rules(
    {"n": "0..3"},
    [
        {"when": "n < 3", "rate": 1, "to": {"n": "n + 1"}},
        {"when": "n > 0", "rate": "min(n, C)", "to": {"n": "n - 1"}},
    ],
)


def test_the_busy_period_of_symbolic_servers_is_not_that_of_the_most_servers():
    solution = qn.solve(qn.queue("M/M/c/3", 1, 1))
    with pytest.raises(qn.UnsupportedError, match="give its counts numbers"):
        solution.evaluate("variance(busy_period)")


def test_a_formula_keeps_both_roots_whatever_the_sign_of_the_leading_term():
    # At these values the equation is 19·λ² − 22·λ + 4 = 0.
    found = qn.find(qn.queue("M/D/1"), "lambda", "R*lambda - L == z")
    values = {sympy.expand(qn.subs(one, mu=1, R=10, z=2)) for one in found}
    assert values == {(11 + side * 3 * sympy.sqrt(5)) / 19 for side in (1, -1)}


@pytest.mark.parametrize(
    ("kendall", "condition", "border"),
    [("M/M/1/2", "throughput == x", {"x": 1, "mu": 1}), ("M/M/2", "W == T", {"T": 1, "mu": 1})],
)
def test_conditions_leave_out_a_border_at_which_the_value_is_not_valid(kendall, condition, border):
    (stated,) = qn.find(qn.queue(kendall), "lambda", condition).conditions
    assert stated.subs({one: border[one.name] for one in stated.free_symbols}) is sympy.false


def test_a_search_of_counts_goes_on_past_a_chance_that_is_still_zero():
    # With equal rates each of the K + 1 states has the same chance, and 1/41 > 0.02.
    assert qn.find(qn.queue("M/M/1/K", 1, 1), "K", "P(jobs == 40) > 0.02") == [40]
    assert qn.find(qn.queue("M/M/1/K", 1, 1), "K", "P(jobs == 300) > 1/302") == [300]


def test_a_symbol_that_rules_only_suggest_to_be_whole_is_said_to_be():
    results = (
        qn.solve(CAPPED_RATE),
        qn.find(CAPPED_RATE, "C", "mean(n) < 2"),
        qn.optimize(CAPPED_RATE, minimize="C/3 + mean(n)", over={"C": (1, 3)}),
    )
    for result in results:
        assert any(note.startswith("C is taken to be a whole number") for note in result.notes)


def test_no_index_of_an_inner_sum_leaks_into_a_result():
    several = {"demand": 1, "servers": "c"}
    network = qn.Network({"a": {"demand": 1}, "b": several, "d": several}, population="N")
    with pytest.raises(qn.UnsupportedError, match="give 'k' a number"):
        qn.solve(network).evaluate("P(jobs(a) <= k)")


def test_more_jobs_than_the_population_have_no_chance():
    # With 2, 1 and 0 jobs thinking the weights are 1/2, 3/2 and 7/4.
    stations = {"a": {"demand": 1}, "b": {"demand": "1/2"}}
    chance = qn.solve(qn.Network(stations, population="N", think_time=1)).evaluate("P(jobs == j)")
    assert [qn.subs(chance, N=2, j=j) for j in (1, 2, 3)] == [Rational(2, 5), Rational(7, 15), 0]


def test_an_optimum_is_no_formula_where_the_question_jumps_at_zero():
    # Any arrivals at all leave one job waiting on average, but none leave none.
    with pytest.raises(qn.UnsupportedError, match="jumps at x = 0"):
        qn.optimize(qn.queue("M/M/1", "x", threshold=3), minimize="L", over={"x": (0, "mu/2")})


def test_a_power_of_what_may_be_zero_states_that_it_is_not():
    batch = {"distribution": "geometric", "mean": "g"}
    queue = qn.queue("M/M/1", threshold="N", batch=batch, breakdown={"rate": 1, "repair": 1})
    solution = qn.solve(queue)
    solution.wait_probability()
    assert sympy.false in [one.subs(queue.symbols["g"], 1) for one in solution.conditions]


def test_a_very_long_patience_at_full_load_leaves_nearly_every_job_waiting():
    # The wait is about half-normal with the scale √patience = 1024, so 1 is seldom reached.
    solution = qn.solve(qn.queue("M/M/1", 1, 1, patience=2**20), digits=12)
    assert 0.999 < solution.evaluate("P(response_time > 1)") < 1
