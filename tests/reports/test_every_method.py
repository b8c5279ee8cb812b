"""A worked solution of each method compiles in both notations, and stays on the page."""

import pytest

import exactqn as qn
from tests.reports.models import closed, faults, jackson, needs_latex, timesharing, two_classes

CONSTANT = {"distribution": "deterministic", "mean": 1}
BREAKDOWNS = {
    "variables": {"n": "0..inf", "up": "0..1"},
    "transitions": [
        {"name": "arrival", "rate": "lambda", "to": {"n": "n + 1"}},
        {"name": "service", "when": "n > 0 and up == 1", "rate": "mu", "to": {"n": "n - 1"}},
        {"rate": "f if up == 1 else r", "to": {"up": "1 - up"}},
    ],
}


def priorities(discipline, **keys):
    station = {"discipline": discipline, "priority": ["a", "b"], **keys}
    return qn.Network({"q": station}, arrivals={"a": "1/5", "b": "1/4"})


def classes(stations, count, jobs):
    demands = {
        f"s{i}": {f"c{r}": 1 + (7 * i + 3 * r + i * r * r) % 11 for r in range(count)}
        for i in range(stations)
    }
    return qn.Network(
        {name: {"demand": demand, "discipline": "ps"} for name, demand in demands.items()},
        population={f"c{r}": jobs for r in range(count)},
    )


def rules(top, rate="mu"):
    arrival = {"when": f"n < {top}" if top != "inf" else "n >= 0", "rate": 1, "to": {"n": "n + 1"}}
    service = {"name": "service", "when": "n > 0", "rate": rate, "to": {"n": "n - 1"}}
    return qn.Rules({"n": f"0..{top}"}, [arrival, service])


# Each gives the arguments of `derive`.
METHODS = {
    "M/M/1": lambda: [qn.queue("M/M/1")],
    "M/M/c": lambda: [qn.queue("M/M/c")],
    "M/M/3/7": lambda: [qn.queue("M/M/3/7", 5, 2)],
    "M/M/inf": lambda: [qn.queue("M/M/inf")],
    "repair": lambda: [qn.load("machine-repair")],
    "c repairers": lambda: [
        qn.Network({"a": {"rate": "mu", "servers": "c"}}, population="N", think_time="Z")
    ],
    "jackson": lambda: [jackson()],
    "convolution": lambda: [timesharing(4), "convolution"],
    "mva": lambda: [timesharing(4), "mva"],
    "closed form": lambda: [closed({name: f"D_{name}" for name in "123"}, "N")],
    "partial fractions": lambda: [timesharing(3000)],
    "infinite population": lambda: [timesharing("inf")],
    "lattice": lambda: [classes(2, 2, 2)],
    "moments": lambda: [classes(2, 2, 150)],
    "expansion": lambda: [classes(2, 9, 2)],
    "floats": lambda: [classes(9, 3, 30), "auto", 10],
    "beside a chain": lambda: [
        qn.Network(**{**classes(2, 2, 1).to_dict(), "population": {"c0": "N", "c1": 1}})
    ],
    "finite sums": lambda: [
        qn.Network({"a": {"rate": "mu", "servers": "c"}, "b": {"rate": 1}}, population="N")
    ],
    "chain": lambda: [qn.load("blocking-line")],
    "chain to digits": lambda: [qn.queue("M/E2/2/9", 1, 1), "ctmc", 12],
    "pollaczek-khinchine": lambda: [qn.queue("M/G/1")],
    "all its variants": lambda: [
        qn.queue(
            *("M^2/D/1", "1/5", 1),
            threshold=3,
            setup=1,
            vacation=CONSTANT,
            breakdown={"rate": "1/4", "repair": 1},
        )
    ],
    "departures": lambda: [qn.queue("M/D/1/3", "1/2", 1)],
    "cobham": lambda: [priorities("priority", rate={"a": 1, "b": 2})],
    "preemptive": lambda: [priorities("priority-pr", rate={"a": 1, "b": 2})],
    "priorities at two servers": lambda: [priorities("priority", rate=1, servers=2)],
    "sigma": lambda: [qn.queue("E2/M/2", 1, 1)],
    "sigma to digits": lambda: [qn.queue("D/M/1", 1, 2), "auto", 12],
    "erlang a": lambda: [qn.queue("M/M/2+M")],
    "stations apart": lambda: [
        qn.Network(
            {"a": {"service": CONSTANT}, "b": {"rate": 2}},
            arrivals={"a": "1/2", "b": 1},
            routing={},
        )
    ],
    "blocks": lambda: [qn.queue("M/E2/2", 1, 1)],
    "blocks to digits": lambda: [qn.queue("E3/E4/1", 1, 2), "auto", 10],
    "finite rules": lambda: [rules(3)],
    "birth-death rules": lambda: [rules("inf", "n*mu")],
    "unbounded rules": lambda: [qn.Rules.from_dict(BREAKDOWNS)],
    "distribution": lambda: [qn.solve(qn.queue("M/M/2/4", 3, 2)).distribution("response_time")],
    "optimum": lambda: [
        qn.optimize(qn.queue("M/M/1"), minimize="a*mu + b*L", over={"mu": (0, "inf")})
    ],
    "optimum over counts": lambda: [
        qn.optimize(
            qn.queue("M/M/c", "7/2", 1),
            minimize="12*c + 30*Lq",
            over={"c": range(1, 11)},
            subject_to="P(waiting_time > 1/2) <= 1%",
        )
    ],
    "M/M/c/K": lambda: [qn.queue("M/M/c/K")],
    "patience and a capacity": lambda: [qn.queue("M/M/2/4+M")],
    "engset": lambda: [
        qn.Network(
            {"lines": {"rate": "mu", "servers": 2, "capacity": 2}},
            population="N",
            think_time="Z",
            blocking="skip",
        )
    ],
    "mixed": lambda: [
        qn.Network(
            classes(2, 2, 1).to_dict()["stations"], population={"c0": 2}, arrivals={"c1": "1/20"}
        )
    ],
    "discrete chain": lambda: [qn.DiscreteChain([["1 - a", "a"], ["b", "1 - b"]])],
    "proof": lambda: [jackson(), "verify"],
    "proof for rules": lambda: [qn.verify_product_form(rules("inf"), "(1/mu)^n")],
    "refutation": lambda: [two_classes("fcfs"), "verify"],
    "bounds": lambda: [timesharing(4), "bounds"],
    "schweitzer": lambda: [timesharing(4), "schweitzer"],
    "kingman": lambda: [qn.queue("G/G/2"), "kingman"],
    "allen-cunneen": lambda: [qn.queue("G/G/2"), "allen-cunneen"],
    "kingman's bound": lambda: [qn.queue("G/G/1"), "bounds"],
}


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize("method", METHODS)
def test_it_compiles(method, tmp_path):
    derivation = qn.derive(*METHODS[method]())
    for notation in ("operations", "performance"):
        latex = qn.latex(derivation, standalone=True, notation=notation)
        assert "_length>" not in latex and "_time>" not in latex and "<throughput>" not in latex
        assert faults(latex, tmp_path) == []
