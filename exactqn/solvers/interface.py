"""What a solver supplies. `Solution` derives every other metric from these, for all solvers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NoReturn

import sympy
from flint import arb

from exactqn.arithmetic.algebraic import reduced
from exactqn.arithmetic.balls import certify
from exactqn.arithmetic.exact import ONE, ZERO, Number, exact
from exactqn.arithmetic.signs import sign
from exactqn.distributions.counts import Counts as CountsLaw
from exactqn.distributions.counts import Excess, Listed
from exactqn.distributions.law import Law, Value, as_number, by_cases
from exactqn.distributions.setting import differs_from_zero, setting
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.model.layout import Layout, RoutingChain
from exactqn.model.visits import waiting_count_obstacle

Counts = Mapping[str, sympy.Expr | Mapping[str, sympy.Expr]]
"""Station → its jobs in all, or class → jobs for some of its classes."""


class SteadyState(ABC):
    """The steady state of a layout, as a few primitives.

    Names are checked and spelt as in the layout. A `job_class` of None means all classes; a named
    one is among `layout.classes_at(station)`, since `Solution` answers for the others itself.
    Station values are those of one copy. A value is a `Number`; a solver built for `digits` may
    give a ball at the working precision, and is then asked again at higher ones, so it must give
    exact zeros exactly. Whatever a solver cannot give raises UnsupportedError.
    """

    method: str
    has_states = False
    """Then it can follow a job itself, and no other method would give more."""
    has_independent_stations = False
    """Then a total reads best with one term for each station."""
    is_quicker_in_balls = False
    """Then a search through many values is done on the same model solved to `digits`."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.conditions: list[sympy.Basic] = list(layout.conditions)
        self.notes: list[str] = list(layout.notes)

    def assume(self, conditions: Iterable[sympy.Basic]) -> None:
        """Add those of the conditions that are new."""
        self.conditions += [one for one in conditions if one not in self.conditions]

    def assume_flow(self, station: str | None, job_class: str | None) -> None:
        """Add the conditions without which no such job might enter, for a value per visit."""
        if station and self.layout.symbols and not self.layout.has_state_dependent_routing:
            names = [job_class] if job_class else self.layout.classes_at(station)
            visits = [exact(self.layout.visits(station, name)) for name in names]
            if not any(map(sign, visits)):
                with setting(self.conditions):
                    differs_from_zero(sum(visits, ZERO))

    def convert(self, value: sympy.Expr) -> Number:
        """A value of the model, ready for arithmetic with this solver's values."""
        return exact(value)

    def present(self, value: Value) -> sympy.Expr:
        return present(
            value if isinstance(value, sympy.Basic | arb) else reduced(value), self.conditions
        )

    def certify(self, compute: Callable[[], Value], digits: int) -> sympy.Expr:
        """One of this solver's values, to proved digits."""
        return certify(compute, digits)

    @abstractmethod
    def chain_throughput(self, chain: RoutingChain) -> Number:
        """Cycles, or jobs admitted, per unit time. The chain is not empty."""

    @abstractmethod
    def throughput(self, station: str, job_class: str) -> Number:
        """Jobs served per unit time."""

    def abandon_rate(self, station: str, job_class: str) -> Number:
        """Jobs per unit time that enter the station, and give up before their service begins."""
        return ZERO

    @abstractmethod
    def mean_jobs(self, station: str, job_class: str) -> Number: ...

    @abstractmethod
    def busy_servers(self, station: str, job_class: str) -> Number:
        """The mean servers at work on the class. With `speed`, its share of P(not empty)."""

    def waiting_jobs(self, station: str, job_class: str) -> Number:
        """Override where the difference would cancel in balls, or be untidy."""
        return self.mean_jobs(station, job_class) - self.busy_servers(station, job_class)

    def total_jobs(self, chain: RoutingChain) -> Number | None:
        """The chain's mean jobs at all stations, if that is cheaper than adding them up."""
        return None

    def visits(self, station: str, job_class: str) -> Number:
        """Per job or cycle, for any class. Override where jobs are lost or turned away."""
        return self.convert(self.layout.visits(station, job_class))

    @abstractmethod
    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Value:
        """`jobs` is a sympy Integer of at least 0, or symbolic."""

    @abstractmethod
    def probability(self, counts: Counts) -> Value:
        """The joint probability. Stations and classes that are left out may hold any number."""

    @abstractmethod
    def jobs_variance(self, station: str, job_class: str | None) -> Number: ...

    @abstractmethod
    def wait_probability(self, station: str, job_class: str | None) -> Number:
        """The share of the jobs that enter the station and find every server taken."""

    def offered_and_lost(self, station: str | None, job_class: str) -> tuple[Number, Number]:
        """The rates at which jobs of the class are offered to a station, and lost there.

        With no station: those of the class's whole open chain, from outside and anywhere.
        """
        if station is None:
            return self.chain_throughput(self.layout.chain_of(job_class)), ZERO
        return self.throughput(station, job_class) + self.abandon_rate(station, job_class), ZERO

    def remaining_time(self, station: str, job_class: str | None) -> Number:
        """Asked only in a routed model, for classes that are open."""
        self._refuse("remaining_time")

    def normalizing_constant(self) -> Number:
        self._refuse("normalizing_constant")

    def busy_period(self, station: str) -> Number:
        """The mean time from a job's entering the empty station until it is empty again.

        A job that is sent straight back does not leave the station empty.
        """
        return self.distribution("busy_period", station, None).mean()

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        """The law of one of `DISTRIBUTION_METRICS`, at a place through which jobs flow.

        This default has the counts at a station. If a solver refuses, the finite chain is asked.
        """
        if station is not None and metric == "queue_length":
            return StationJobs(self, station, job_class)
        if station is not None and metric == "waiting_jobs":
            if reason := waiting_count_obstacle(self.layout, station, job_class):
                self._refuse("distribution of waiting_jobs", reason)
            servers = self.layout.centers[station].servers
            if servers is sympy.oo:
                return Listed({0: ONE})
            return Excess(self.distribution("queue_length", station, None), int(servers))
        place = "for the whole network" if station is None else f"at station '{station}'"
        return self._refuse(f"distribution of {metric} {place}")

    def joint_law(
        self, places: Sequence[tuple[str, str | None]]
    ) -> Mapping[tuple[int, ...], Number] | None:
        """The joint law of the jobs at these stations and classes, if the states are listed."""
        return None

    def geometric_tail(self, station: str, job_class: str | None) -> tuple[int, Number, int] | None:
        """A start, a ratio and a degree, if they describe the station's unbounded jobs.

        From the start on, the probability of n jobs is ratioⁿ times a polynomial of that degree,
        whatever is fixed at other stations.
        """
        return None

    def _refuse(self, what: str, reason: str = "") -> NoReturn:
        why = f", since {reason}" if reason else ""
        raise UnsupportedError(f"the method '{self.method}' gives no {what} in this model{why}")


class StationJobs(CountsLaw):
    """The jobs at a station, from a solver's marginal, mean and variance."""

    lacking = "this method gives only two moments of a queue without a numeric bound"

    def __init__(self, state: SteadyState, station: str, job_class: str | None) -> None:
        self._state, self._station, self._class = state, station, job_class
        self.most = state.layout.most_held_at(station)

    def mean(self) -> Number:
        names = [self._class] if self._class else self._state.layout.classes_at(self._station)
        first, *others = (self._state.mean_jobs(self._station, name) for name in names)
        return sum(others, first)

    def variance(self) -> Number:
        return self._state.jobs_variance(self._station, self._class)

    def binomial_moment(self, order: int) -> Number:
        if order not in (1, 2):
            return super().binomial_moment(order) if order else ONE
        mean = as_number(self.mean())
        return mean if order == 1 else (as_number(self.variance()) + mean * (mean - 1)) / 2

    def pmf(self, x: sympy.Expr) -> Value:
        return self._finished(self._state.marginal(self._station, x, self._class))

    def _finished(self, value: Value) -> Value:
        return self._state.present(value) if isinstance(value, sympy.Basic) else value


def each_count(counts: Counts) -> Iterator[tuple[str, str | None, sympy.Expr]]:
    """The station, the class or None for all, and the jobs."""
    for station, given in counts.items():
        for job_class, jobs in given.items() if isinstance(given, Mapping) else [(None, given)]:
            yield station, job_class, jobs


def absent_marginal(jobs: sympy.Expr) -> sympy.Expr:
    """1 if the count is 0, else 0: the law of jobs that are never there."""
    return sympy.Integer(jobs == 0) if jobs.is_Integer else by_cases(jobs, [sympy.S.One])
