"""What a derivation shows for one question. Each value is worked by hand from the formula shown."""

import pytest
import sympy

import exactqn as qn
from exactqn.display.conditions import fewest
from exactqn.display.forms.readable import readable
from exactqn.formulas.text import to_text
from exactqn.formulas.values import to_value

CYCLE = qn.Network({"a": {"demand": 1}, "b": {"demand": "1/2"}}, population=3)
TANDEM = qn.Network(
    {"a": {"rate": 2}, "b": {"rate": 3, "servers": 2}, "c": {"rate": 4}},
    arrivals={"a": 1},
    routing={"a": {"b": 1}, "b": {"c": 1}},
)
ENGSET = qn.Network(
    {"lines": {"rate": 1, "servers": 2, "capacity": 2}}, population=4, think_time=2, blocking="skip"
)
REPAIRS = {"rate": 1, "repair": "1/2"}


def text(model, *metrics, **options):
    return " ".join(str(qn.derive(model, metrics=metrics or None, **options)).split())


@pytest.mark.parametrize(
    ("model", "question", "line"),
    [
        (qn.queue("M/D/1", 1, 3), "P0", "P_0 = 1 - rho = 2/3"),
        (qn.queue("M/D/1", 1, 3), "busy_period", "rho/((1 - rho) lambda) = 1/2"),
        (qn.queue("M/M/1/2", 1, 2), "busy_period", "(1 - P_0)/(lambda_0 P_0) = 3/4"),
        (qn.queue("M/D/1", 1, 2, threshold=3), "P0", "P_0 = (1 - rho)/N = 1/6"),
        # The load is 1·2·(1/6)·(1 + 1/2) = 1/2.
        (
            qn.queue("M/D/1", 1, 6, batch=2, breakdown=REPAIRS),
            "wait_probability",
            "1 - (1 - rho)/E[B] = 3/4",
        ),
        (qn.queue("M/M/1", 1, 2), "P(waiting_jobs > 2)", "rho^4 = 1/16"),
        # P_3 = 1/12 at a = 1.
        (qn.queue("M/M/2", 1, 1), "P(jobs >= 3)", "P_3/(1 - rho) = 1/6"),
        # G(1) = 3/2, G(2) = 7/4 and G(3) = 15/8.
        (CYCLE, "P(jobs(a) >= 2)", "D_a^2 G(1)/G(3) = 4/5"),
        (CYCLE, "L(a)", "D_a^k G(3 - k)/G(3) = 34/15"),
        (TANDEM, "P(jobs(a) == 0 and jobs(c) > 1)", "(1 - a_a) a_c^2 = 1/32"),
        (qn.queue("E2/M/1", 1, 2), "P(jobs >= 2)", "rho sigma = (3 - sqrt(5))/4"),
        # The weights are 1, 3, 9/2, 27/5 and 27/5.
        (qn.queue("M/M/2/4", 3, 1, patience=2), "abandon_probability", "theta W_q = 27/139"),
    ],
)
def test_an_answer_follows_from_a_formula(model, question, line):
    assert line in text(model, question)


def test_only_the_queue_of_the_station_in_question_is_worked():
    assert "Erlang's C" in text(TANDEM, "W(b)")
    assert "Q_a" not in text(TANDEM, "W(b)")
    assert "Erlang's C" not in text(TANDEM, "W(a)")
    assert "Jackson" not in text(TANDEM, "utilization(a)")
    assert all(name in text(TANDEM, "W") for name in ("Q_a", "Q_b", "Q_c"))


def test_engsets_model_and_an_insensitive_queue_are_birth_death_chains():
    # The weights are 1, 2 and 3/2, and attempts come at 4, 3 and 2 times one rate.
    assert "(N - K) lambda P_K) = 3/13" in text(ENGSET)
    steps = text(qn.queue("M/D/3/3", 1, 1))
    assert "insensitivity" in steps
    assert "The birth–death chain" in steps


def test_a_transform_mentions_only_what_the_model_has():
    plain = text(qn.queue("M/E2/1", 1, 2), "P(waiting_time > 1)")
    assert "S^*(s) = 16/(s + 4)^2" in plain
    assert "vacation" not in plain
    assert "rest of a vacation" in text(
        qn.queue("M/D/1", 1, 2, vacation=1), "variance(waiting_time)"
    )


def test_a_search_of_counts_works_one_through_and_shows_those_that_fail():
    crew = qn.queue("M/M/c", 1, 1)
    best = qn.optimize(crew, minimize="c + Lq", over={"c": range(2, 5)}, subject_to="Lq < 1/10")
    steps = text(best)
    assert "Take c = 3" in steps
    assert "= 1/22" in steps
    assert "2 0.333333 2.33333 breaks the constraint" in steps


def test_an_approximation_ends_with_the_mean_that_is_asked():
    steps = text(qn.queue("D/M/1", 1, 2), "L", method="kingman")
    assert steps.endswith("L = 3/4 (0.75)")
    assert "L_q" not in steps


def test_a_notation_may_take_the_letter_of_the_transform_and_rename_the_probabilities():
    steps = text(qn.queue("M/M/2"), "P(response_time > 1)", notation="c=s, P0=pi_0")
    assert "F(u)" in steps
    assert "pi_(n+1)" in steps


def test_a_caption_does_not_take_the_letter_of_an_abbreviation():
    table = qn.latex(qn.solve(qn.queue("M/M/2")), notation="operations", where="rho = lambda/mu")
    assert r"utilization $\rho$" not in table
    assert r"queue length $L$" in table


@pytest.mark.parametrize(
    ("kendall", "question", "shown"),
    [
        ("M/M/1", "P(jobs > k)", "(lambda/mu)^(k + 1)"),
        ("M/M/c/c", "P0", "1/sum((lambda/mu)^n/factorial(n), n, 0, c)"),
        ("M/M/c", "P0", "1/(sum((lambda/mu)^n/factorial(n), n, 0, c - 1) + "),
        ("M/M/c/K", "loss_probability", "(lambda/(c*mu))^(K - c + 1)"),
        ("M/M/c/K", "L", "(lambda/(c*mu))^(K - c)"),
        ("M/M/c", "P(jobs == k)", "(lambda/(c*mu))^"),
        ("M/M/1/K", "L", "(lambda/mu)^(K + 1)"),
    ],
)
def test_a_form_for_people_is_the_books_and_has_the_same_value(kendall, question, shown):
    value = qn.solve(qn.queue(kendall)).evaluate(question)
    written = to_text(readable(value), by_degree=True)
    assert shown in written
    for jobs in (2, 5):
        point = {"lambda": 3, "mu": 2, "c": 4, "K": 7, "k": jobs}
        point = {one.name: point[one.name] for one in value.free_symbols}
        assert sympy.simplify(qn.subs(to_value(written), **point) - qn.subs(value, **point)) == 0


def test_roots_of_several_symbols_are_one_root():
    a, b, c = sympy.symbols("a b c", positive=True)
    assert to_text(readable(sympy.sqrt(a * b / c) + 1 / sympy.sqrt(a * c))) in (
        "sqrt(a*b/c) + 1/sqrt(a*c)",
        "1/sqrt(a*c) + sqrt(a*b/c)",
    )


def test_conditions_for_people_leave_out_what_the_others_imply():
    p, q = sympy.symbols("p q", positive=True)
    given = [p <= 1, 3 * p < 4, sympy.Ne(p, 1), 3 * p > 1, q >= 2, q > 2, p < q]
    assert fewest(given) == [p < 1, 3 * p > 1, q > 2, p < q]


def test_a_tail_is_not_shown_where_it_does_not_hold():
    copies = qn.Network({"a": {"rate": 2, "copies": 3}}, arrivals=1)
    assert text(copies, "P0").endswith("P_0 = 1/8 (0.125)")
    assert "rho^(k + 1)" not in text(qn.queue("M/M/1"), "P(waiting_jobs >= k)")
    assert "rho^(k + 2)" in text(qn.queue("M/M/1"), "P(waiting_jobs > k)")


@pytest.mark.parametrize(
    "question", ["P(jobs > 1)", "variance(busy_period)", "P(waiting_time > 1)"]
)
def test_every_transform_of_a_server_that_fails_has_its_repairs(question):
    steps = text(qn.queue("M/M/1", 1, 4, breakdown=REPAIRS), question, "P0")
    assert steps.count("S^*(s + f - f F^*(s))") in (1, 2)


def test_the_law_of_a_count_is_worked_once():
    steps = text(qn.queue("M/D/1", 1, 3), "P(jobs > 1)", "P(jobs == 1)")
    assert steps.count("Pollaczek and Khinchine") == 1


def test_an_optimum_states_its_range():
    best = qn.optimize(qn.queue("M/M/1", 1), minimize="mu + 4*L", over={"mu": (4, 9)})
    assert "mu may run from 4 to 9" in text(best)


def test_powers_of_numbers_cancel_beside_erlangs_functions():
    value = qn.solve(qn.queue("M/M/c/c", 4, 1)).evaluate("P0")
    assert to_text(readable(value)) == "1/sum(4^n/factorial(n), n, 0, c)"


def test_a_model_is_stated_in_decimals_where_those_are_shorter():
    assert "rate 33.7" in text(qn.queue("M/M/1", "33.7", 50))
    assert "rate 1/16" in text(qn.queue("M/M/1", "1/16", 50))


def test_separate_queues_are_each_worked_as_they_would_be_alone():
    steady = {"service": {"distribution": "deterministic", "mean": "1/2"}}
    pair = qn.Network({"a": steady, "b": {"rate": 3}}, arrivals={"a": 1, "b": 1}, routing={})
    assert "Pollaczek–Khinchine" in text(pair)
    assert "P_0 = 1 - rho = 2/3" in text(pair)
    assert "Pollaczek–Khinchine" not in text(pair, "W(b)")


def test_a_mixed_network_shows_the_demands_that_the_open_jobs_leave():
    stations = {
        "a": {"demand": {"o": "1/4", "c": 1}, "discipline": "ps"},
        "b": {"demand": {"c": 2}, "discipline": "ps"},
    }
    steps = text(qn.Network(stations, arrivals={"o": 1}, population={"c": 2}))
    assert "D_(a,c)/(1 - rho_a) = 1/(1 - 1/4) = 4/3" in steps
    assert "rho_i (1 + Q_i)/(1 - rho_i)" in steps
