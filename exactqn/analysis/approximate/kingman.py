"""The mean wait at G/G/c from two moments.

It is a wait of M/M/c times the mean of the two squared coefficients of variation. Allen and Cunneen
(Allen, 1990) take the true wait of M/M/c. Kingman's (1961) formula is the same for one server,
ρ/(1 − ρ) service times; for c servers it takes Sakasegawa's (1977) estimate of that wait,
ρ^(√(2(c + 1)) − 1)/(c·(1 − ρ)) service times. Both are exact for M/G/1.
"""

from dataclasses import replace

import sympy

from exactqn.analysis.approximate.result import Approximation
from exactqn.analysis.two_moments import TwoMoments, two_moments
from exactqn.arithmetic.exact import Number, exact
from exactqn.budget.spending import spending
from exactqn.distributions.law import Law
from exactqn.formulas.tidy import present
from exactqn.model.inputs.duration import exponential
from exactqn.model.layout import Layout
from exactqn.model.network import Network, layout_of
from exactqn.solvers.general.lone_queue import LoneQueue
from exactqn.solvers.open.by_station import OpenSteadyState

NAMES = {"kingman": "Kingman's formula", "allen-cunneen": "Allen and Cunneen's formula"}


class TwoMomentApproximation(Approximation):
    """`_waits` is the chance of waiting at M/M/c, as the method reckons it."""

    def __init__(self, network: Network, method: str, force: bool) -> None:
        layout = layout_of(network)
        self.method, self._name, self._force = method, NAMES[method], force
        self.conditions, self.notes = list(layout.conditions), list(layout.notes)
        queue = self._queue = two_moments(layout, f"{self._name} needs", self.conditions)
        self._is_sakasegawa = method == "kingman"
        if queue.servers == 1 or queue.load == 0:
            self._waits: Number = queue.load
        elif self._is_sakasegawa:
            exponent = sympy.sqrt(2 * present(queue.servers + 1)) - 1
            self._waits = exact(present(queue.load) ** exponent)
            self.notes.append("For several servers, Kingman's formula is in Sakasegawa's form.")
        else:
            with spending(force):
                self._waits = _erlang_c(layout, queue)
        variability = (queue.arrival_scv + queue.service_scv) / 2
        wait = self._waits * queue.service_time / (queue.servers * (1 - queue.load)) * variability
        super().__init__(network, _GivenWait(layout, wait), 0, None)

    def __reduce__(self) -> tuple[object, ...]:
        return TwoMomentApproximation, (self.network, self.method, self._force)


def _erlang_c(layout: Layout, queue: TwoMoments) -> Number:
    center, (chain,) = layout.centers[queue.station], layout.chains
    service = {name: exponential(one.mean) for name, one in center.service.items()}
    streams = tuple(one._replace(interarrival=None) for one in chain.streams)
    markovian = replace(
        layout,
        centers={center.name: replace(center, service=service)},
        chains=(replace(chain, streams=streams),),
    )
    return OpenSteadyState(markovian, None).wait_probability(queue.station, None)


class _GivenWait(LoneQueue):
    """The means that follow from a mean wait, by Little's law."""

    method = "two moments"

    def __init__(self, layout: Layout, wait: Number) -> None:
        super().__init__(layout, None)
        self._wait = wait

    def mean_wait(self, job_class: str) -> Number:
        return self._wait

    def wait_terms(self, job_class: str) -> list[Number]:
        return [self._wait]

    def wait_probability(self, station: str, job_class: str | None) -> Number:
        self._refuse("probabilities")

    def law_of(self, metric: str, job_class: str | None) -> Law | None:
        self._refuse("probabilities")
