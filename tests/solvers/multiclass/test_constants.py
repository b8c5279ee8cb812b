"""The choice of method, variants of a function, and the limits."""

import random
from dataclasses import replace
from math import comb

import pytest
import sympy
from flint import fmpq
from hypothesis import strategies as st

import exactqn as qn
from exactqn.arithmetic.exact import exact
from exactqn.budget import closed as limits
from exactqn.budget.spending import spending
from exactqn.errors import TooLargeError
from exactqn.solvers.generating import GeneratingFunction, Pole, Polynomial
from exactqn.solvers.multiclass import constants, plans
from exactqn.solvers.multiclass.constants import MulticlassConstants, convolution_table
from exactqn.solvers.multiclass.stepper import Underdetermined
from tests.solvers.closed.examples import examples
from tests.solvers.multiclass.reference import (
    function_of,
    models,
    near,
    plain_table,
    shared_variants,
    with_multiplicity,
)


def random_function(stations, chains):
    draw = random.Random(0).randint
    rows = [[fmpq(draw(10, 99), 100) for _ in range(chains)] for _ in range(stations + 1)]
    return function_of(rows[0], rows[1:])


def other_variants(function):
    yield replace(function, delay=tuple(delay + fmpq(1, 5) for delay in function.delay))
    if function.poles:
        demands = function.poles[0].demands
        removed = with_multiplicity(function, 0, -1)
        yield removed
        yield with_multiplicity(function, 0, 2)
        yield replace(removed, poles=(*removed.poles, Pole((fmpq(5, 11), *demands[1:]), 1)))
        for power in (1, 4):
            monomial = Polynomial((fmpq(0),) * power + (fmpq(1, 7),), demands)
            yield replace(removed, polynomials=(*removed.polynomials, monomial))


@pytest.mark.parametrize("method", ["convolution", "moments", "expansion"])
@examples(5, 40, models(), st.data())
def test_any_variant_at_any_population_is_right(method, model, data):
    function, population = model
    ranked = plans.all_plans

    def preferring(*arguments):
        return sorted(ranked(*arguments), key=lambda plan: plan.method != method)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plans, "all_plans", preferring)
        patch.setattr(plans, "_BYTES_KEPT_ANYWAY", data.draw(st.sampled_from([0, 1e9])))
        solved = MulticlassConstants(function, population)
        assert solved.method == method
        for variant in (function, *other_variants(function)):
            table = plain_table(variant, tuple(count + 1 for count in population))
            for counts in (*near(population), data.draw(st.sampled_from(list(table)))):
                assert solved.scaled(variant, counts) == solved.scale * table[counts]
    assert solved.scaled(function, (-1, *population[1:])) == 0


@examples(5, 30, models())
def test_the_table_is_the_plain_one(model):
    assert list(convolution_table(*model).items()) == list(plain_table(*model).items())


@pytest.mark.parametrize(
    ("stations", "population", "method"),
    [(5, (60, 60, 60), "moments"), (2, (3,) * 12, "expansion"), (12, (3, 3, 3), "convolution")],
)
def test_the_method_suits_the_shape_and_one_run_gives_all_means(
    stations, population, method, monkeypatch
):
    function = random_function(stations, len(population))
    solved = MulticlassConstants(function, population)
    assert solved.method == method
    monkeypatch.setattr(constants, "_run", lambda *_: pytest.fail("a second run"))
    # Every job of the first chain is thinking or at a station.
    fewer = near(population)[1]
    demands = [function.delay[0]] + [pole.demands[0] for pole in function.poles]
    jobs = sum(
        demand * solved.scaled(variant, fewer)
        for demand, variant in zip(demands, shared_variants(function), strict=True)
    )
    assert jobs == population[0] * solved.scaled(function, population) != 0


def test_a_multi_server_network_leaves_the_lattice_for_one_run(monkeypatch):
    network = qn.Network(
        stations={
            "cpu": {"demand": {"a": "0.7", "b": "0.2"}, "discipline": "ps", "servers": 3},
            "disk": {"demand": {"a": "0.3", "b": "0.4"}, "discipline": "ps"},
        },
        population={"a": 90, "b": 80},
        think_time={"a": 4, "b": 0},
    )
    by_lattice, by_moments = qn.solve(network, method="convolution"), qn.solve(network)
    assert by_moments.method == "moments"
    monkeypatch.setattr(constants, "_run", lambda *_: pytest.fail("a second run"))
    for metric in ("queue_length", "utilization", "waiting_time"):
        for place in (("cpu", "a"), ("cpu", "b"), ("disk", "a")):
            assert getattr(by_moments, metric)(*place) == getattr(by_lattice, metric)(*place)


def test_lattice_only_runs_the_convolution_and_agrees_with_moments():
    function, population = random_function(3, 3), (25, 30, 20)
    results = [MulticlassConstants(function, population, only) for only in (True, False)]
    assert [solved.method for solved in results] == ["convolution", "moments"]
    first, second = (solved.scaled(function, population) / solved.scale for solved in results)
    assert first == second


@pytest.mark.parametrize("lattice_only", [True, False])
def test_a_million_copies_of_a_station(lattice_only):
    copies = 10**6
    function = GeneratingFunction((fmpq(0),) * 2, (Pole((fmpq(2), fmpq(3)), copies),), ())
    solved = MulticlassConstants(function, (4, 3), lattice_only)
    expected = comb(copies + 6, 7) * comb(7, 3) * 2**4 * 3**3
    assert solved.scaled(function, (4, 3)) == solved.scale * expected


def test_a_variant_with_a_new_symbol():
    function = function_of((1, 2), [(1, 3)])
    variant = replace(function, delay=(exact(sympy.Symbol("Z", positive=True)), fmpq(2)))
    solved = MulticlassConstants(function, (2, 2))
    assert solved.scaled(variant, (2, 1)) == solved.scale * plain_table(variant, (2, 1))[2, 1]


def test_another_method_takes_over_if_moments_are_underdetermined(monkeypatch):
    function, population = random_function(2, 2), (150, 150)
    by_moments = MulticlassConstants(function, population)

    def stall(*_):
        raise Underdetermined

    monkeypatch.setattr(plans, "solve_moments", stall)
    other = MulticlassConstants(function, population)
    assert by_moments.method == "moments" != other.method
    assert other.scaled(function, population) == by_moments.scaled(function, population)


@pytest.mark.parametrize("population", [(10**7,) * 3, (10**400, 2), (20,) * 30, (1,) * 300])
def test_hopeless_sizes_are_refused(population):
    with pytest.raises(TooLargeError, match=r"jobs in [\d,]+ chains.*force=True"):
        MulticlassConstants(random_function(8, len(population)), population)


def test_a_refused_lattice_points_to_auto():
    with pytest.raises(TooLargeError, match='3,000 jobs in 3 chains by convolution.*"auto"'):
        MulticlassConstants(random_function(5, 3), (1000,) * 3, lattice_only=True)


def test_a_formula_with_too_many_terms_is_refused():
    symbols = [exact(symbol) for symbol in sympy.symbols("D:12", positive=True)]
    poles = tuple(Pole(tuple(symbols[k : k + 3]), 1) for k in range(0, 12, 3))
    with pytest.raises(TooLargeError, match="terms.*give some symbols a value"):
        MulticlassConstants(GeneratingFunction((fmpq(0),) * 3, poles, ()), (10, 10, 10))


def test_force_lifts_the_limits(monkeypatch):
    function, population = function_of((1, 2), [(1, 3)]), (2, 2)
    monkeypatch.setattr(limits, "MULTICLASS_SECONDS", replace(limits.MULTICLASS_SECONDS, most=1e-9))
    with pytest.raises(TooLargeError):
        MulticlassConstants(function, population)
    with spending(force=True):
        solved = MulticlassConstants(function, population)
    expected = plain_table(function, population)[population]
    assert solved.scaled(function, population) == solved.scale * expected
