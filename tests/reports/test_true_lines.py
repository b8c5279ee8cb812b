"""Each line of a worked solution is true, and each letter in it means one thing."""

import re

import pytest
import sympy

import exactqn as qn
from exactqn.display.document import Equation, Math, Paragraph, WithDecimal
from exactqn.display.plain import plain
from exactqn.formulas.values import to_value
from tests.reports.models import jackson
from tests.reports.test_derive import assert_in_order, steps

_NAME = r"[A-Za-z]+(?:_(?:\([\w,]+\)|\w+))?"


def number(side, known):
    """The side's value, if all its letters have been given one."""
    if isinstance(side, WithDecimal):
        return side.value
    text = plain(side)
    if "..." in text or not set(re.findall(_NAME, text)) <= {*known, "exp"}:
        return None
    text = re.sub(_NAME, lambda name: f"({known.get(name[0], 'exp')})", text)
    return to_value(re.sub(r"(?<=[)!\d]) (?=[(\d])", "*", text.replace("(exp)", "exp")))


def checked_sides(derivation):
    """How many sides were found equal to the last of their line, reading as a student would."""
    known, count = {}, 0
    for block in derivation._document().blocks:
        lines = [block.sides] if isinstance(block, Equation) else []
        if isinstance(block, Paragraph):
            given = (one for one in block.parts if isinstance(one, Math))
            lines = [one.arguments for one in given if one.template == "#1 = #2"]
        for name, *sides in lines:
            if not sides or (value := number(sides[-1], known)) is None or value.free_symbols:
                continue
            for side in (name, *sides[:-1]):
                if (same := number(side, known)) is not None:
                    assert abs(sympy.N(same - value, 30)) < 1e-20, (plain(name), plain(side))
                    count += 1
            known[plain(name)] = plain(value)
    return count


def repair(population, **keys):
    return qn.Network(
        {"shop": {"rate": 3, **keys}, "up": {"rate": 2, "servers": "inf"}}, population=population
    )


QUEUES = {
    "M/M/1": qn.queue("M/M/1", 2, 3),
    "M/M/3": qn.queue("M/M/3", 5, 3),
    "M/M/inf": qn.queue("M/M/inf", 2, 3),
    "load 1": qn.queue("M/M/1/3", 3, 3),
    "long queue": qn.queue("M/M/1/30", 4, 3),
    "loss": qn.queue("M/M/2/2", 5, 3),
    "shared": qn.queue("M/M/2/4-PS", 5, 3),
    "Engset": qn.queue("M/M/2/3/5", 2, 3),
    "speed": qn.queue("M/M/1/4", 2, 3, speed=[2, 3]),
    "window": qn.queue("M/M/2", 2, 3, arrival_speed=[2, 1, 1, 0]),
    "one source": qn.queue("M/M/1/1/1", 2, 3),
    "repair": repair(4, servers=2),
    "spare servers": repair(2, servers=3),
    "feedback": qn.Network({"a": {"rate": 7}}, arrivals={"a": 2}, routing={"a": {"a": "1/3"}}),
    "impatient": qn.queue("M/M/2/4+M", 2, 3, patience=5),
}


@pytest.mark.parametrize("name", QUEUES)
def test_each_side_that_a_reader_can_work_out_is_equal(name):
    queue = QUEUES[name]
    station = next(iter(queue.stations))
    means = [f"{one}({station})" for one in ("W", "Wq", "utilization", "throughput")]
    asked = (None, ["W", "L", "throughput", f"P(jobs({station}) > 1)"], means)
    assert sum(checked_sides(qn.derive(queue, metrics=questions)) for questions in asked) >= 6


def test_the_wait_at_exponential_servers_needs_no_transform():
    text = steps(qn.queue("M/M/2", 3, 2), metrics="P(waiting_time > 1)")
    assert "P(T_q > t) = P_wait exp(-(c mu - lambda) t) = 9*exp(-t)/14" in text
    assert "transform" not in text and "Var" not in text


def test_an_event_is_summed_over_the_states():
    text = steps(qn.queue("M/M/1/2", 1, 2), metrics=["P0", "P(jobs > 1)"])
    assert_in_order(text, "The answers", "P_0 = 4/7", "1 - (P_0 + P_1) = 1 - (4/7 + 2/7) = 1/7")


@pytest.mark.parametrize(
    ("kendall", "question", "needless"),
    [("M/M/2", "utilization", "P_0"), ("M/M/1/3", "L", "L_q"), ("M/M/2/2", "L", "L_q")],
)
def test_a_step_that_the_question_does_not_need_is_left_out(kendall, question, needless):
    assert needless not in steps(qn.queue(kendall, 1, 2), metrics=question)


def test_a_network_answer_shows_what_it_comes_from():
    text = steps(jackson(), metrics="Wq(q1)")
    assert_in_order(
        text, "X_q1 = lambda_q1 = 6", "= 3 - 6 * 1/8 = 9/4", "W_q1 = Q_(w,q1)/X_q1 = (9/4)/6"
    )


def test_a_total_over_priorities_is_summed():
    text = steps(qn.load("priorities"), metrics="W")
    assert_in_order(text, "Cobham", "L = L_urgent + L_routine = ", "W = L/lambda_e = ")


def test_no_job_is_said_to_wait_under_processor_sharing():
    assert "to wait" not in steps(qn.queue("M/M/1-PS", 1, 2))


def test_jobs_that_give_up_count_in_littles_law_but_not_as_served():
    text = steps(QUEUES["impatient"])
    assert "lambda_e = lambda (1 - P_K)" in text and "W = L/lambda_e" in text
    assert "rate of jobs served" in text and "served lambda_e" not in text


def test_a_letter_that_the_reader_takes_gets_a_hat_in_its_usual_sense():
    text = steps(qn.queue("M/M/1/3/3", 1, 2), notation="L=N", metrics="L")
    assert_in_order(text, "Each of the N' = 3 jobs", "N = sum_n n P_n")


def test_a_letter_is_overridden_in_subscripts_and_in_the_rate_diagram():
    assert "L_q = sum_(n > s) (n - s) P_n" in steps(qn.queue("M/M/s"), notation="c=s")
    assert (
        r"\lambda"
        not in qn.derive(qn.queue("M/M/1/2", 1, 2), notation="lambda=b,throughput=X").latex()
    )


@pytest.mark.parametrize(
    ("notation", "message"),
    [("L=N,W=N", "the same symbol"), ("c=s", "--set c=s"), ("L=mu", "something else")],
)
def test_a_notation_that_would_be_ambiguous_is_refused(notation, message):
    with pytest.raises(qn.ModelError, match=message):
        qn.derive(qn.queue("M/M/c"), notation=notation)


def test_an_answer_that_is_just_the_abbreviation_is_abbreviated():
    text = steps(qn.queue("M/M/1"), metrics="utilization", where="r = lambda/mu")
    assert text.endswith("U = r")
