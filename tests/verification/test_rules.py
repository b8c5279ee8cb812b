"""Candidates for rule models."""

import json
import pickle
from itertools import product

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational

import exactqn as qn
from exactqn.display.document import FORMATS, render
from exactqn.formulas.parser import parse_formula
from exactqn.formulas.text import to_text

ENDLESS = "0..inf"


def rules(variables, *rows, **keys):
    """Each row is when, rate and the changes, such as "a - 1, b + 1" or "n = 0"."""
    transitions = []
    for when, rate, changes in rows:
        parts = [part.strip() for part in changes.split(";")]
        to = {part.split()[0]: part.partition("=")[2] or part for part in parts}
        transitions.append({"rate": rate, "to": to} | ({"when": when} if when else {}))
    ranges = variables if isinstance(variables, dict) else dict.fromkeys(variables.split(), ENDLESS)
    return qn.Rules(ranges, transitions, **keys)


def queue(arrival="l", service="m", ends=ENDLESS):
    return rules({"n": ends}, ("", arrival, "n + 1"), ("n > 0", service, "n - 1"))


def truncated(most):
    room = f"a + b < {most}"
    rows = ("a > 0", "m", "a - 1"), ("", "b*n", "b - 1")
    return rules("a b", (room, "l", "a + 1"), (room, "k", "b + 1"), *rows)


NEGATIVE_CUSTOMERS = rules(
    "a b",
    ("", "l", "a + 1"),
    ("", "k", "b + 1"),
    ("a > 0", "m", "a - 1; b = max(b - 1, 0)"),
    ("b > 0", "n", "b - 1"),
)
RING = rules(
    dict.fromkeys("abc", "0..N"),
    ("a > 0", "x", "a - 1; b + 1"),
    ("b > 0", "y", "b - 1; c + 1"),
    ("", "z*c", "c - 1; a + 1"),
    start={"a": "N"},
)
DISASTERS = rules("n", ("", 1, "n + 1"), ("n > 0", 1, "n - 1"), ("n > 0", "1/2", "n = 0"))

PROVED = {
    "Gelenbe": (NEGATIVE_CUSTOMERS, "(l/m)^a*(k/(n + l))^b"),
    "Gordon and Newell": (RING, "x^-a*y^-b*z^-c/c!"),
    "truncation": (truncated("K"), "(l/m)^a*(k/n)^b/b!"),
    "far truncation": (truncated(10**6), "(l/m)^a*(k/n)^b/b!"),
    "far change": (queue("l if n < 10^9 else k"), "(l/m)^min(n, 10^9)*(k/m)^max(n - 10^9, 0)"),
    "any servers": (queue("l", "m*min(n, c)"), "(l/m)^n/(min(n, c)!*c^max(n - c, 0))"),
    "Engset": (queue("(N - n)*l", "n*m", "0..N"), "binomial(N, n)*(l/m)^n"),
    "speeds": (queue("l", "m + t*n"), "l^n/product(m + t*j, j, 1, n)"),
    "disasters": (DISASTERS, "2^-n"),
    "pairs": (rules("n", ("", "l", "n + 2"), ("n > 1", "m", "n - 2")), "(l/m)^floor(n/2)"),
    "root": (rules("n", ("", 1, "n + 1"), ("", 1, "n = max(n - 2, 0)")), "((sqrt(5) - 1)/2)^n"),
    "both ways": (
        rules(
            {"n": "-inf..inf"},
            ("", "l if n >= 0 else m", "n + 1"),
            ("", "m if n > 0 else l", "n - 1"),
        ),
        "(l/m)^abs(n)",
    ),
    "phases": (
        rules(
            {"n": ENDLESS, "p": "0..2"},
            ("", "l", "n + 1"),
            ("n > 0", "m", "n - 1"),
            ("", "p + 1", "p = mod(p + 1, 3)"),
        ),
        "(l/m)^n/(p + 1)",
    ),
    "idle flag": (
        rules(
            {"n": ENDLESS, "busy": "0..1"},
            ("", "l", "n + 1; busy = 1"),
            ("n > 0", "m", "n - 1; busy = min(n - 1, 1)"),
        ),
        "(l/m)^n",
    ),
}


QUICK = ("Gelenbe", "truncation", "far change", "Engset", "disasters")


@pytest.mark.parametrize(
    "name", [one if one in QUICK else pytest.param(one, marks=pytest.mark.slow) for one in PROVED]
)
def test_known_product_forms_are_proved(name):
    assert qn.verify_product_form(*PROVED[name]).status == "proved"


@pytest.mark.slow
@pytest.mark.parametrize("name", PROVED)
def test_and_are_refuted_once_spoilt(name):
    model, candidate = PROVED[name]
    variable = next(iter(model.variables))
    verdict = qn.verify_product_form(model, f"{candidate}*(2 if {variable} == 700 else 1)")
    assert verdict.status == "refuted" and abs(verdict.witness[variable] - 700) <= 2


def test_a_refutation_has_a_state_and_its_residual():
    verdict = qn.verify_product_form(NEGATIVE_CUSTOMERS, "(l/m)^a*(k/n)^b")
    # The empty state is left at l + k, and entered from (1, 0), (1, 1) and (0, 1).
    assert (verdict.status, verdict.witness) == ("refuted", (0, 0))
    assert verdict.residual == parse_formula("l*k/n")
    assert verdict.conditions == []
    assert all("refuted" in render(verdict._document(), format) for format in FORMATS)
    assert json.loads(render(verdict._document(), "json"))["witness"] == "a=0, b=0"
    assert pickle.loads(pickle.dumps(verdict)) == verdict


@pytest.mark.parametrize("border", [50, 5000, 10**12])
def test_a_rule_that_changes_far_out_refutes(border):
    verdict = qn.verify_product_form(queue(f"l if n < {border} else k"), "(l/m)^n")
    weight = f"(l/m)^{border}" if border < 10**6 else "1"
    assert verdict.witness == (border,)
    assert sympy.cancel(verdict.residual / parse_formula(f"{weight}*(l - k)")) == 1
    assert list(map(to_text, verdict.conditions)) == ["k = l"]
    assert ("scaled" in " ".join(verdict.notes)) == (weight == "1")


@pytest.mark.parametrize(
    ("service", "witness"),
    [
        ("2 if n^2 < 10^9 else 3", 31622),
        pytest.param("2 + floor(n/5000)", 4999, marks=pytest.mark.slow),
        pytest.param("2 if 2^n < 10^200 else 3", 664, marks=pytest.mark.slow),
    ],
)
def test_so_does_one_that_changes_at_a_curved_border(service, witness):
    assert qn.verify_product_form(queue(1, service), "2^-n").witness == (witness,)


def test_a_candidate_that_starts_far_out_is_refuted_there():
    verdict = qn.verify_product_form(queue(1, 2), "0 if n < 5000 else 2^-n")
    assert verdict.witness == (4999,)


def test_a_symbol_that_the_proof_takes_as_whole_is_in_the_conditions():
    model = queue(1, "3 if n > a and n < a + 1/2 else 2")
    assert qn.verify_product_form(model.subs(a="3/4"), "2^-n").status == "refuted"
    verdict = qn.verify_product_form(model, "2^-n")
    (whole,) = verdict.model_conditions
    assert [whole.subs(model.symbols["a"], one) for one in (Rational(3, 4), 2)] == [False, True]
    assert verdict.status == "proved" and "a is whole" in str(verdict)


def test_weights_that_balance_a_chain_that_may_explode_say_so():
    explosive, tame = (
        " ".join(qn.verify_product_form(model, candidate).notes)
        for model, candidate in [(queue("2*3^n", "3^n"), "(2/3)^n"), (queue(1, "n^2"), "n!^-2")]
    )
    assert "infinitely many moves" in explosive and "infinitely many moves" not in tame


def test_a_state_that_is_never_reached_refutes_nothing():
    model = rules("n", ("n != 900", "l", "n + 1"), ("n > 0", "m if n < 2000 else 7", "n - 1"))
    assert qn.verify_product_form(model, "(l/m)^n").status == "proved"


def test_the_traffic_equations_come_out():
    verdict = qn.verify_product_form(NEGATIVE_CUSTOMERS, "x^a*y^b")
    x, y = qn.symbols("x y")
    right = {x: parse_formula("l/m"), y: parse_formula("k/(n + l)")}
    assert sympy.solve(verdict.conditions, [x, y], dict=True) == [right]
    assert "may ask for more" not in " ".join(str(verdict).split())


def test_an_unknown_exponent_comes_out():
    verdict = qn.verify_product_form(queue(1, 2), "2^-n*(n + 1)^(x - 1)")
    assert list(map(to_text, verdict.conditions)) == ["x = 1"] and verdict._conditions_suffice


def g_network(size):
    """A job that is served goes on, cancels one at the queue before, or leaves."""
    rows = []
    for at in range(size):
        own, after, before = (f"n{(at + step) % size}" for step in (0, 1, -1))
        ways = f"; {after} + 1", f"; {before} = max({before} - 1, 0)", ""
        rows += [("", f"l{at}", f"{own} + 1")]
        rows += [(f"{own} > 0", f"m{at}/3", f"{own} - 1{way}") for way in ways]
    return rules(" ".join(f"n{at}" for at in range(size)), *rows)


@pytest.mark.parametrize("size", [3, pytest.param(12, marks=pytest.mark.slow)])
def test_gelenbes_equations_for_a_ring_of_any_size(size):
    candidate = "*".join(f"x{at}^n{at}" for at in range(size))
    verdict = qn.verify_product_form(g_network(size), candidate)
    excesses = {
        sympy.expand(side * (one.lhs - one.rhs)) for one in verdict.conditions for side in (1, -1)
    }
    for at in range(size):
        after, before = (at + 1) % size, (at - 1) % size
        gelenbe = f"x{at}*(3*m{at} + m{after}*x{after}) - 3*l{at} - m{before}*x{before}"
        assert sympy.expand(parse_formula(gelenbe)) in excesses
    assert len(verdict.conditions) == size and verdict._conditions_suffice


RATES = st.integers(1, 4)
STEPS = st.sampled_from([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0)])


@pytest.mark.slow
@given(
    st.lists(st.tuples(STEPS, RATES), max_size=2), RATES, RATES, st.booleans(), st.integers(3, 5)
)
@settings(max_examples=12)
def test_a_candidate_is_proved_just_if_it_is_the_stationary_law(extra, x, y, is_spoilt, most):
    """Each move has a way back at the rate that balances it, unless that is spoilt."""
    rows = []
    for (da, db), rate in [((1, 0), 1), ((0, 1), 2), *extra]:
        back = rate * Rational(x) ** -da * Rational(y) ** -db * (2 if is_spoilt and da > 1 else 1)
        for side, speed in ((1, rate), (-1, back)):
            a, b = f"a + {side * da}", f"b + {side * db}"
            rows.append((f"{a} >= 0 and {b} >= 0 and {a} + {b} <= K", speed, f"{a}; {b}"))
    model, candidate = rules("a b", *rows), f"{x}^a*{y}^b"
    law = qn.markov_chain(model.subs(K=most)).stationary()
    is_right = len({chance / (x**a * y**b) for (a, b), chance in law.items()}) == 1
    for one in (model, model.subs(K=most)):
        assert qn.verify_product_form(one, candidate).status == (
            "proved" if is_right else "refuted"
        )


CHANGES = {
    "a + 1": lambda a, b: (a + 1, b),
    "b + 2": lambda a, b: (a, b + 2),
    "a = max(a - 2, 0)": lambda a, b: (max(a - 2, 0), b),
    "a = b; b = a": lambda a, b: (b, a),
    "b = floor(b/2)": lambda a, b: (a, b // 2),
    "a = a + b; b = 0": lambda a, b: (a + b, 0),
    "a = 2*a": lambda a, b: (2 * a, b),
}
TESTS = {
    "": lambda a, b: True,
    "a > b + 3": lambda a, b: a > b + 3,
    "a + b == 9": lambda a, b: a + b == 9,
    "mod(a, 4) == 3 and b > 6": lambda a, b: a % 4 == 3 and b > 6,
}


@pytest.mark.slow
@given(st.sampled_from(list(CHANGES)), st.sampled_from(list(TESTS)))
@settings(max_examples=28)
def test_a_residual_is_that_of_a_plain_sum_over_states(change, when):
    plain = ("", 1, "a + 1"), ("", 1, "b + 1"), ("a > 0", 2, "a - 1"), ("b > 0", 2, "b - 1")
    verdict = qn.verify_product_form(rules("a b", *plain, (when, 5, change)), "2^-(a + b)")
    residuals = dict.fromkeys(product(range(60), repeat=2), 0)
    for state in filter(lambda state: TESTS[when](*state), list(residuals)):
        flow, target = Rational(5, 2 ** sum(state)), CHANGES[change](*state)
        residuals[state] -= flow
        residuals[target] = residuals.get(target, 0) + flow
    if verdict.status == "proved":
        assert not any(residuals[state] for state in product(range(25), repeat=2))
    else:
        assert verdict.residual == residuals[verdict.witness] != 0


@pytest.mark.slow
def test_what_is_not_proved_is_only_checked():
    verdict = qn.verify_product_form(queue(1, "max(2, 10*n/(n^2 + 30))"), "2^-n")
    assert verdict.status == "checked" and "no proof" in verdict.explanation


def test_weights_must_have_a_finite_sum():
    assert "needs l < m." in qn.verify_product_form(queue(), "(l/m)^n").notes[-1]
    with pytest.raises(qn.UnstableError, match="ratio 2 along 'n'"):
        qn.verify_product_form(queue(2, 1), "2^n")


def test_what_a_rate_assumes_is_stated():
    verdict = qn.verify_product_form(queue("l*(1 - p)"), "(l*(1 - p)/m)^n")
    assert (verdict.status, list(map(to_text, verdict.model_conditions))) == ("proved", ["p <= 1"])


def test_states_that_are_left_for_good_do_not_count():
    model = rules({"n": "0..3"}, ("n < 3", 1, "n + 1"), ("n > 1", 2, "n - 1"))
    verdict = qn.verify_product_form(model, "2^-n")
    assert verdict.status == "proved" and "leave 1 of the states" in verdict.notes[0]


@pytest.mark.parametrize(
    ("model", "candidate", "words"),
    [
        (queue(), None, "one formula in its variables"),
        (queue(), {"n": "x^n"}, "one formula in its variables"),
        (queue(), "0", "0 in every state"),
        (queue(), "1/n", "candidate in the state n=0"),
        (queue(), "(l/m)^n*", "the candidate: cannot read"),
        (queue(ends="0..10^7"), "(l/m)^n", "rule 1, in the state n=10000000.*outside"),
        (queue("1 if n < 5000 else -1", 1), "1 if n <= 5000 else (-1)^n", "n=5000.*negative"),
        (rules("n", ("", 1, "n = n^2 + 1"), ("n > 0", 1, "n - 1")), "1", "rule 1.*not linear"),
        (
            rules({"n": "0..2"}, ("n == 0", 1, "n = 1"), ("n == 0", 1, "n = 2")),
            "1",
            "2 closed sets",
        ),
    ],
)
def test_refusals(model, candidate, words):
    with pytest.raises(qn.ExactQNError, match=words):
        qn.verify_product_form(model, candidate)


def test_the_worked_proof_shows_each_region():
    text = str(qn.derive(qn.verify_product_form(*PROVED["Gelenbe"])))
    assert text.count("Where ") == 4 and "Where a = 0 and b >= 1" in text
    assert "k*l/(l + n)" in text and "agree in every region" in text


@pytest.mark.slow
def test_a_finite_model_that_regions_cannot_settle_is_listed():
    squaring = rules({"n": "0..400"}, ("", 1, "n = mod(n + 1, 401)"), ("", 1, "n = mod(n^3, 401)"))
    # 3 is prime to 400, so cubing permutes the remainders.
    assert qn.verify_product_form(squaring, "1").explanation.endswith("all 401 states.")
    assert qn.verify_product_form(squaring, "n + 1").status == "refuted"
    rows = ("n < 999", 1, "n + 1"), ("n > 0 and n != 900", 2, "n - 1")
    verdict = qn.verify_product_form(rules({"n": "0..999"}, *rows), "2^-n if n >= 900 else 7")
    assert verdict.status == "proved" and "leave 900 of the states" in verdict.notes[0]


@pytest.mark.slow
def test_weights_whose_inflow_diverges_are_never_proved():
    model = rules("n", ("", 2, "n + 1"), ("n > 0", 1, "n - 1"), ("", "3/2", "n = 0"))
    # Away from 0 the equation is 2/x + x = 9/2, with the roots 1/2 and 4.
    assert list(map(to_text, qn.verify_product_form(model, "x^n").conditions)) == ["x = 1/2"]
    with pytest.raises(qn.ModelError, match="no distribution"):
        qn.verify_product_form(model, "4^n")
    verdict = qn.verify_product_form(model, "2^-n + 4^n")
    assert verdict.status == "checked" and "geometric series" in verdict.notes[0]
