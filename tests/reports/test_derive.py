"""The steps are read as plain text; the expected values were worked by hand."""

import pickle
import re
from types import SimpleNamespace

import pytest
import sympy

import exactqn as qn
from tests.reports.models import closed, jackson, oddly_named, timesharing, two_classes


def steps(thing, *arguments, **options):
    return " ".join(str(qn.derive(thing, *arguments, **options)).split())


def assert_in_order(text, *pieces):
    position = 0
    for piece in pieces:
        assert piece in text[position:], piece
        position = text.index(piece, position) + len(piece)


def test_open_network():
    assert_in_order(
        steps(jackson()),
        *("lambda_q1 = 4 + 1/4 lambda_q2", "lambda_q2 = 5 + 1/2 lambda_q1"),
        *("lambda_q1 = 6", "lambda_q2 = 8", "rho_q1 = 6 * 1/8 = 3/4 (0.75)", "stable"),
        *("Jackson's theorem", "Q_q1 = (3/4)/(1 - 3/4) = 3", "R = Q/X = 7/9 (0.777778)"),
    )


def test_a_symbolic_open_network_states_its_condition():
    assert_in_order(steps(qn.queue("M/M/1")), "we assume lambda < mu", "1/(mu - lambda)")


def test_buzens_table():
    text = steps(closed({"a": 1, "b": 2, "c": 3}, 3))
    assert_in_order(
        text, "g(2, 3) = 7 + 3 * 6 = 25", "0 1 1 1 1 1 3 6 2 1 7 25 3 1 15 90", "G(2)/G(3) = 5/18"
    )
    assert "Mean value analysis" not in text


def test_the_mva_table():
    text = steps(timesharing(2), "mva")
    assert_in_order(
        text,
        "R_cpu(2) = 2 (1 + 1/5) = 12/5",
        "1 2 3 1 1/10 1/5 3/10 1/10 2 12/5 39/10 11/10 10/57 8/19 13/19 11/57",
        "37/5 (7.4)",
    )
    assert "Buzen" not in text


def test_partial_fractions_for_a_symbolic_population():
    assert_in_order(
        steps(closed({"a": 2, "b": 3}, "N")),
        "g(z) = 1/((1 - 2 z) (1 - 3 z))",
        "g(z) = - 2/(1 - 2 z) + 3/(1 - 3 z)",
        "G(N) = - 2 * 2^N + 3 * 3^N",
    )


def test_a_large_population_shows_the_method_that_ran_and_says_that_it_shortens():
    derivation = qn.derive(timesharing(3000))
    assert qn.solve(timesharing(3000)).method == "partial fractions"
    for text in (derivation.latex(), derivation.markdown()):
        assert_in_order(text, "Partial fractions", "shortened")
        assert len(text) < 10_000
    assert "shortened from 3,001 rows" in steps(timesharing(3000), "convolution")


def test_a_chain():
    chain = qn.MarkovChain({("up", "down"): 1, ("down", "up"): 3})
    assert_in_order(
        steps(chain), "up -1 1 down 3 -3", "pi_up = 3 pi_down", "pi_up = 3/4", "pi_down = 1/4"
    )


def test_a_chain_with_two_ends_has_no_one_solution():
    assert "no single stationary" in steps(qn.MarkovChain({(0, 1): 1, (0, 2): 1}))


def test_the_lattice_of_two_classes():
    network = qn.Network(
        population={"a": 1, "b": 1},
        stations={
            "x": qn.Station(demand={"a": 1, "b": 2}),
            "y": qn.Station(demand={"a": 3, "b": 4}),
        },
    )
    # G(1, 1) = 2·1·2 + 1·4 + 3·2 + 2·3·4
    assert_in_order(steps(network, "convolution"), "0 1 6 1 4 38", "G(0, 1)/G(1, 1) = 3/19")
    assert "3/19" in steps(network, "mva")


def test_a_refutation_shows_the_failing_equation():
    assert_in_order(
        steps(two_classes("fcfs"), "verify"),
        "flow out",
        "flow in",
        "residual",
        "refuted",
        "mu_a = mu_b",
    )


def test_a_proof_for_all_states():
    assert_in_order(steps(jackson(), "verify"), "The two are equal", "regions", "proved")


def test_bounds():
    assert_in_order(steps(qn.bounds(timesharing(2))), "D = 6", "36/5 (7.2)", "39/5 (7.8)", "37/5")


def test_schweitzer():
    text = steps(qn.approximate(timesharing(20), iterations=1))
    assert_in_order(text, "R_disk_a = 3 (1 + 19/20 * 20/3) = 22", "5/12", "approximate")


@pytest.mark.parametrize(
    ("network", "letters"),
    [
        (closed({"a": "X", "b": "N"}, 2), {"X", "N"}),
        (closed({"a": "D_b", "b": "D_a"}, 2), {"D"}),
        (closed({"a": "D_a", "b": "D_b"}, "N", think_time="Z"), set()),
        (closed({"a": 1, "b": 2}, "n"), {"n"}),
        (closed({"a": 1, "b": 2}, {"only": "N"}), set()),
    ],
)
def test_a_users_symbol_never_shares_a_letter_with_ours(network, letters):
    text = qn.derive(network).latex()
    assert set(re.findall(r"\\hat\{(\w)\}", text)) == letters
    assert ("another meaning" in text) == bool(letters)


def test_unfit_names_are_numbered_in_subscripts():
    assert_in_order(steps(oddly_named(["a&b", "c"])), "1 for a&b and 2 for c", "D_2 = 1/2")


def test_the_three_forms():
    derivation = pickle.loads(pickle.dumps(qn.derive(jackson())))
    assert derivation.latex().startswith(r"\documentclass")
    assert derivation.latex(fragment=True) == qn.latex(derivation)
    assert qn.latex(derivation).startswith(r"% Needs \usepackage{amsmath,booktabs,tikz}")
    assert r"\frac{7}{9}" in derivation.markdown()
    assert "tikz" not in derivation.markdown()


@pytest.mark.parametrize(
    "make", [lambda network: network, qn.solve, qn.markov_chain, qn.verify_product_form, qn.derive]
)
def test_jupyter_gets_mathematics(make):
    assert r"\mu_{a}" in make(two_classes("fcfs"))._repr_markdown_()


def test_latex_of_values():
    assert qn.latex(qn.solve(qn.queue("M/M/1")).response_time()) == r"\frac{1}{\mu - \lambda}"
    assert qn.latex(0.1) == qn.latex("10%") == r"\frac{1}{10}"
    assert qn.latex((1, "1/2")) == r"\left(1,\quad \frac{1}{2}\right)"
    assert qn.latex(sympy.Integer(10) ** 5000) == "1" + "0" * 5000
    assert r"\sum_{k=0}^{n}" in qn.latex(qn.solve(timesharing("N")).throughput())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qn.derive(jackson(), "mav"), "Did you mean 'mva'"),
        (lambda: qn.derive("M/M/1"), "give a Network"),
        (lambda: qn.derive(qn.solve(jackson()), "mva"), "need a Network"),
        (lambda: qn.derive(timesharing(2), "bounds", digits=5), "takes no digits"),
        (lambda: qn.latex(object()), "latex"),
        (lambda: qn.latex(1, width=3), "width is 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(qn.ModelError, match=message):
        call()


def test_erlang_c_is_worked_through_to_the_wait():
    assert_in_order(
        steps(qn.queue("M/M/3", 2, 1)),
        *("a = lambda/mu = 2", "rho = lambda/(c mu) = 2/3"),
        *("(1 + 2 + 2 + 4/3 * 1/(1 - 2/3))^(-1) = 1/9", "1/9 * 2^3/3! * 1/(1 - 2/3) = 4/9"),
        *("4/9 * (2/3)/(1 - 2/3) = 8/9", "W_q = L_q/lambda = (8/9)/2 = 4/9"),
    )


def test_a_finite_queue_shows_its_weights_and_its_loss():
    assert_in_order(
        steps(qn.queue("M/M/1/2", 2, 1)), "(1 + 2 + 4)^(-1) = 1/7", "P_K = P_0 * 4 = 4/7"
    )


def test_what_a_chain_assumes_is_said_once():
    stations = {name: qn.Station(rate=1, discipline="lcfs-pr") for name in "ab"}
    split = qn.Network(stations, population=dict.fromkeys("xyz", 1))
    assert_in_order(steps(qn.markov_chain(split)), "closed sets", "The model has no routing")
    network = closed({"a": "p", "b": "1 - p"}, 1)
    for text in (steps(network, "ctmc"), steps(qn.markov_chain(network))):
        assert text.count("The model has no routing") == text.count("assume p <") == 1


@pytest.mark.parametrize(
    ("method", "step"), [("mva", "R_b(2) = 1/2 (1 + 1/3)"), ("convolution", "1 + 1/2 * 3/2")]
)
def test_a_constant_speed_is_not_folded_into_the_demand_in_silence(method, step):
    stations = {"a": qn.Station(demand=1), "b": qn.Station(demand=1, speed=[2])}
    text = steps(qn.Network(stations, population=2), method)
    assert_in_order(text, "D_b = 1", "At b the given speed", "divided by s_i(1)", step)
    stations = {"a": qn.Station(demand=1, servers="inf"), "b": qn.Station(demand=1, servers=2)}
    assert "given speed" not in steps(qn.Network(stations, population=2), method)


def test_the_repair_model_is_a_birth_death_chain():
    # The weights are 1, 3/2, 3/2 and 3/4, so P0 = 4/19.
    text = steps(qn.Network({"shop": {"rate": 2}}, population=3, think_time=1))
    assert_in_order(
        text, "lambda_n = (N - n) lambda", "(1 + 3/2 + 3/2 + 3/4)^(-1) = 4/19", "P_wait"
    )
    assert "Buzen" not in text and "Gordon" not in text


def test_only_what_was_asked_is_worked_out_and_it_comes_last():
    text = steps(qn.queue("M/M/2", 3, 2), metrics="24 + 30*Lq")
    assert text.endswith("30 L_q + 24 = 30 * 27/14 + 24 = 573/7 (81.8571)")
    assert "P_wait" in text and "W_q" not in text and "Results" not in text
    assert "P_wait" not in steps(qn.queue("M/M/2", 3, 2), metrics="P0")
    text = steps(timesharing(2), metrics=["throughput", "response_time"])
    assert_in_order(text, "The answers", "X = 10/57", "= 8/19 + 13/19 + 11/57 = 74/57")
    assert text.endswith("R = Q/X = (74/57)/(10/57) = 37/5 (7.4)")


def test_a_symbol_of_the_question_is_kept_apart_from_ours():
    assert r"\hat{c}" in qn.derive(qn.queue("M/M/2", 3, 2), metrics="c*Lq").latex()


def test_a_solver_without_steps_is_refused():
    solution = qn.solve(jackson())
    solution._steady_state = SimpleNamespace(method="guessing")
    with pytest.raises(qn.UnsupportedError, match="'guessing' has no worked solution"):
        qn.derive(solution)
