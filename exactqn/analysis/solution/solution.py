"""The solved network, as users question it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import sympy

from exactqn.analysis.distribution.arguments import Basis
from exactqn.analysis.distribution.distribution import Distribution
from exactqn.analysis.mean_metrics import MeanMetrics
from exactqn.analysis.questions.answerer import Model
from exactqn.analysis.questions.network import NetworkAnswers
from exactqn.analysis.solution.arguments import basis_of, only_station, read_counts, read_place
from exactqn.analysis.solution.bottlenecks import find_bottlenecks
from exactqn.analysis.solution.distribution import NetworkDistribution, Place
from exactqn.analysis.solution.measures import Measures
from exactqn.arithmetic.exact import ONE, ZERO
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable, Table
from exactqn.distributions.law import Value
from exactqn.distributions.setting import setting
from exactqn.errors import ModelError, TooLargeError, UnsupportedError, located
from exactqn.model.metrics import DISTRIBUTION_METRICS
from exactqn.model.names import read_keyword
from exactqn.model.network import Network, layout_of
from exactqn.solvers.choice import METHODS_WITH_STATES, Request, find_steady_state
from exactqn.solvers.interface import SteadyState


class Solution(MeanMetrics, NetworkAnswers, Displayable):
    """What `solve` returns. Each metric is computed when first asked for, and then kept.

    A metric takes a station and a class. No station means the whole system, and no class means
    all classes; with one station, none need be named. docs/metrics.md defines them. `network` is
    what was solved, `method` says what ran, and `digits` is None for exact results.

    >>> import exactqn as qn
    >>> solution = qn.solve(qn.queue("M/M/1"))
    >>> solution.response_time(), solution.conditions
    (1/(-lambda + mu), [lambda < mu])
    """

    def __init__(self, network: Network, steady_state: SteadyState, request: Request) -> None:
        self.network = network
        self.method: str = steady_state.method
        self.digits: int | None = request.digits
        self._request = request
        self._layout = layout_of(network)
        self._values: dict[Hashable, sympy.Expr] = {}
        self._distributions: dict[Place, Distribution] = {}
        self._others: dict[Request, Self] = {}
        self._conditions, self._notes = steady_state.conditions, steady_state.notes
        self.__dict__["_steady_state"] = steady_state

    @property
    def bottlenecks(self) -> list[str]:
        """The stations with the most demand per unit of full speed; several if they tie."""
        return find_bottlenecks(self._layout, self._measures)

    def remaining_time(
        self, station: str | None = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The mean time from entering a station to leaving the open network."""
        return self._metric("remaining_time", station, job_class)

    def wait_probability(
        self, station: str | None = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The share of the jobs entering a station that find every server taken (Erlang C)."""
        return self._metric("wait_probability", station, job_class)

    def loss_probability(
        self, station: str | None = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The share of the jobs offered that are lost (Erlang B)."""
        return self._metric("loss_probability", station, job_class)

    def queue_length_variance(
        self, station: str | None = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The variance of the number of jobs at a station."""
        return self._metric("queue_length_variance", station, job_class)

    def response_time_variance(
        self, station: str | None = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The variance of the time of one visit to a station."""
        return self._metric("response_time_variance", station, job_class)

    def abandon_probability(
        self, station: str | None = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The share of the jobs entering a station, or the network, that run out of `patience`."""
        return self._metric("abandon_probability", station, job_class)

    def busy_period(self, station: str | None = None, job_class: str | None = None) -> sympy.Expr:
        """The mean time from a job's entering the empty station until it is empty again."""
        return self._metric("busy_period", station, job_class)

    def distribution(
        self, metric: str, station: str | None = None, job_class: str | None = None
    ) -> Distribution:
        """The distribution whose mean is the `metric`, at a station or in the whole network.

        The metric is queue_length, waiting_jobs, waiting_time, response_time or busy_period. A
        time is that of the jobs that enter, of the class `job_class` or of all.

        >>> import exactqn as qn
        >>> qn.solve(qn.queue("M/M/1", 1, 2)).distribution("queue_length").survival("k")
        1/(2*2**k)
        """
        metric = read_keyword(metric, DISTRIBUTION_METRICS, "distribution")
        distribution = self._distribution(
            (metric, *read_place(self._layout, metric, station, job_class))
        )
        # So that what has no distribution is refused here, and not at the first question.
        distribution._ask(lambda law: None)
        return distribution

    def marginal(
        self, station: str | None = None, jobs: object = None, job_class: str | None = None
    ) -> sympy.Expr:
        """The probability of exactly that many `jobs` at the station. They may be a symbol."""
        station, jobs = self._station_and(station, jobs, "jobs")
        with located("jobs"):
            count = self._basis.count(jobs)
        return self.distribution("queue_length", station, job_class).pmf(count)

    def probability(self, state: Mapping[str, object]) -> sympy.Expr:
        """The joint probability of station → jobs, or station → class → jobs.

        Stations and classes that are left out may hold any number of jobs.
        """
        counts = read_counts(state, self._layout, self._basis)

        def compute() -> Value:
            if counts is None:
                return ZERO
            return self._steady_state.probability(counts) if counts else ONE

        parts = [
            (name, tuple(jobs.items()) if isinstance(jobs, Mapping) else jobs)
            for name, jobs in (counts or {}).items()
        ]
        return self._value(("probability", counts is None, *parts), compute)

    def normalizing_constant(self) -> sympy.Expr:
        """G, with the visits as given or 1 at the reference, and the think time included."""
        return self._value(
            ("normalizing_constant",), lambda: self._steady_state.normalizing_constant()
        )

    def response_time_cdf(self, station: str | None = None, t: object = None) -> sympy.Expr:
        """The probability that one visit to the station takes at most `t`."""
        station, t = self._station_and(station, t, "t")
        with located("t"):
            time = self._basis.time(t)
        return self.distribution("response_time", station).cdf(time)

    def response_time_quantile(
        self, station: str | None = None, p: object = None, digits: int = 15
    ) -> sympy.Expr:
        """The time within which the share `p` of visits end, to that many proved `digits`."""
        station, p = self._station_and(station, p, "p")
        chance = self._basis.probability(p, may_be_zero=True)
        return self.distribution("response_time", station)._quantile(chance, digits)

    def table(self) -> Table:
        """The mean metrics of each station and class, and of the system."""
        return self._table()

    def __getstate__(self) -> dict[str, object]:
        """flint's objects do not pickle: keep the values, and solve again if more are wanted."""
        dropped = ("_steady_state", "_measures", "_layout")
        kept = {name: value for name, value in self.__dict__.items() if name not in dropped}
        return kept | {"_distributions": {}, "_others": {}}

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self._layout = layout_of(self.network)

    @cached_property
    def _steady_state(self) -> SteadyState:
        with spending(self._force):
            state = find_steady_state(self._layout, self._request.method, self.digits)
        state.assume(self._conditions)
        self._conditions[:] = state.conditions
        return state

    @cached_property
    def _measures(self) -> Measures:
        return Measures(self._steady_state, in_balls=self.digits is not None)

    @cached_property
    def _basis(self) -> Basis:
        basis = basis_of(self.network, self._conditions, self.digits, self._request.force)
        return replace(basis, notes=self._notes)

    @property
    def _model(self) -> Network:
        return self.network

    def _solved(self, model: Model, digits: int | None) -> Self:
        if model is self.network:
            return self._with_digits(digits)
        assert isinstance(model, Network)
        return self._of(model, self._request._replace(digits=digits))

    def _station_and(self, station: str | None, value: object, name: str) -> tuple[str, object]:
        """With one station, the value may come first."""
        if value is None and len(self._layout.centers) == 1 and station not in self._layout.centers:
            station, value = None, station
        if value is None:
            raise ModelError(f"'{name}' is missing; give a station and then '{name}'")
        return only_station(self._layout, "this") if station is None else station, value

    def _distribution(self, place: Place) -> Distribution:
        if place not in self._distributions:
            self._distributions[place] = NetworkDistribution(self, place)
        return self._distributions[place]

    def _with_digits(self, digits: int | None) -> Self:
        return self._other(self._request._replace(digits=digits))

    def _by_chain(self, refusal: UnsupportedError) -> Solution:
        """The solution by a Markov chain, for what this method refused; or that refusal."""
        if self._request.method == "auto" and not self._steady_state.has_states:
            for method in METHODS_WITH_STATES:
                try:
                    return self._other(self._request._replace(method=method))
                except UnsupportedError:
                    continue
                except TooLargeError as error:
                    advice = f"{refusal}. The Markov chain may give it, but {error}"
                    raise TooLargeError(advice) from None
        raise refusal

    def _adopt(self, conditions: Iterable[sympy.Basic], notes: Iterable[str]) -> None:
        self._assume(conditions)
        self._notes += [note for note in notes if note not in self._notes]

    def _other(self, request: Request) -> Self:
        if request != self._request and request not in self._others:
            # A solver for digits answers at any precision.
            is_alike = self.digits and request.digits and request.method == self._request.method
            if is_alike:
                self._others[request] = type(self)(self.network, self._steady_state, request)
            else:
                self._others[request] = self._of(self.network, request)
        return self._others.get(request, self)

    def _of_part(self, part: SteadyState) -> Self:
        """For a station that was solved on its own."""
        solution = type(self)(self.network, part, self._request)
        solution._layout = part.layout
        return solution

    @classmethod
    def _of(cls, network: Network, request: Request) -> Self:
        with spending(request.force):
            state = find_steady_state(layout_of(network), request.method, request.digits)
        return cls(network, state, request)

    def _metric(self, metric: str, station: object, job_class: object) -> sympy.Expr:
        name, own_class = read_place(self._layout, metric, station, job_class)
        if metric == "response_time_variance":
            return self.distribution("response_time", name, own_class).variance()
        key = (metric, name, own_class)
        if key not in self._values and (total := self._sum_of_stations(*key)) is not None:
            return self._values.setdefault(key, total)
        try:
            return self._value(key, lambda: getattr(self._measures, metric)(name, own_class))
        except UnsupportedError as refusal:
            if metric != "busy_period":
                raise
            chain = self._by_chain(refusal)
        value = chain._metric(metric, name, own_class)
        self._adopt(chain.conditions, chain.notes)
        return value

    def _sum_of_stations(
        self, metric: str, station: str | None, job_class: str | None
    ) -> sympy.Expr | None:
        """A total that reads best with one term a station: 1/(μ₁ − λ) + 1/(μ₂ − λ)."""
        if not self._layout.symbols or self.digits is not None:
            return None
        state = self._steady_state
        if not state.has_independent_stations and metric != "demand":
            return None
        with spending(self._request.force), setting(self._conditions):
            terms = self._measures.terms(metric, station, job_class)
        return None if terms is None else sympy.Add(*map(state.present, terms))

    def _value(self, key: Hashable, compute: Callable[[], Value]) -> sympy.Expr:
        if key not in self._values:
            self._values[key] = self._finished(compute)
        return self._values[key]

    def _finished(self, compute: Callable[[], Value], is_written: bool = False) -> sympy.Expr:
        """A solver's value as users get it. With `is_written`, a formula needs no more tidying."""
        state = self._steady_state
        with spending(self._request.force), setting(self._conditions, self.digits is not None):
            if self.digits is not None:
                return state.certify(compute, self.digits)
            value = compute()
            value = value if is_written and isinstance(value, sympy.Basic) else state.present(value)
        # After pickling, the solver has lists of its own.
        self._adopt(state.conditions, state.notes)
        return value
