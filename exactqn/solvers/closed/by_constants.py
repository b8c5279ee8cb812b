"""Every measure of a product-form network, as a ratio of normalizing constants."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact, product
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import is_rational
from exactqn.budget import closed as limits
from exactqn.distributions.law import Value
from exactqn.distributions.terms import by_cases
from exactqn.errors import UnsupportedError
from exactqn.model.features import never_queues
from exactqn.model.layout import RoutingChain
from exactqn.solvers.closed.factor import BusyFactor, Factor, SummedFactor
from exactqn.solvers.closed.ratios import WeighedStates
from exactqn.solvers.closed.terms import Changes, Load, Shift
from exactqn.solvers.closed.weights import state_weight
from exactqn.solvers.interface import Counts
from exactqn.solvers.remaining_time import remaining_time


class ProductFormSteadyState(WeighedStates):
    """Closed, mixed and windowed networks that meet the product-form theorems.

    Write F for a station's factor, D for a class's demand on it, and T[H](−k) for the total weight
    of the states with F replaced by H and k jobs of the class's chain taken out. Over T = T[F](0):
    the chain's throughput is T[F](−1), the class's mean jobs D·T[F′](−1), and by the arrival
    theorem an arriving job sees the weights of T(−1) (Reiser and Lavenberg, 1980). Each measure
    costs one or two coefficients.
    """

    def _with(self, station: str, factor: Factor, job_class: str, jobs: int = 1) -> Number:
        """T[factor](−jobs)/T, for the class's chain."""
        changes = {} if factor == self.loads[station].factor else self.with_factor(station, factor)
        return self.ratio(changes, {self.chain_index[job_class]: jobs})

    def weight_of_jobs(
        self, station: str, factor: Factor, demands: Mapping[str, Exact], jobs: int
    ) -> Number:
        """T[x^jobs·factor]/(T·jobs!), where x is the load of some classes: of one chain, or all."""
        if len({self.chain_index[name] for name in demands}) == 1:
            weight = sum(demands.values(), ZERO) ** jobs
            weight_of_rest = self._with(station, factor, next(iter(demands)), jobs)
        else:
            changes = self.with_factor(station, factor.times_power(jobs))
            weight, weight_of_rest = ONE, self.ratio(changes, {})
        return weight * weight_of_rest / math.factorial(jobs)

    def with_room(self, station: str) -> Factor:
        """The station's factor over the states in which it lets a job in."""
        factor, capacity = self.loads[station].factor, self.layout.centers[station].capacity
        return factor if capacity is None else factor.below(capacity)

    def chain_throughput(self, chain: RoutingChain) -> Number:
        job_class = chain.classes[0]
        return self._rate(job_class) * self.ratio({}, {self.chain_index[job_class]: 1})

    def throughput(self, station: str, job_class: str) -> Number:
        offered = self._rate(job_class) * exact(self.layout.visits(station, job_class))
        return offered * self._with(station, self.with_room(station), job_class)

    def visits(self, station: str, job_class: str) -> Number:
        if self.layout.centers[station].capacity is None or job_class not in self.chain_index:
            return super().visits(station, job_class)
        cycles = self.chain_throughput(self.layout.chain_of(job_class))
        is_visited = job_class in self.demands[station]
        return self.throughput(station, job_class) / cycles if is_visited else ZERO

    def mean_jobs(self, station: str, job_class: str) -> Number:
        demand = self.demands[station][job_class]
        return demand * self._with(station, self.loads[station].factor.derivative(), job_class)

    def total_jobs(self, chain: RoutingChain) -> Number | None:
        if chain.population is None or self._is_rounded:
            return None
        if not any(
            self.demands.get(node.station, {}).get(node.job_class, 0) != 0 for node in chain.nodes
        ):
            return ZERO
        return exact(chain.population) - exact(chain.think_time) * self.chain_throughput(chain)

    def busy_servers(self, station: str, job_class: str) -> Number:
        center, demands = self.layout.centers[station], self.demands[station]
        if center.speed is None or demands[job_class] == 0:
            return self.throughput(station, job_class) * exact(center.service[job_class].mean)
        if rest := self.loads[station].factor.beyond(1):
            return demands[job_class] * self._with(station, rest, job_class)
        if len({self.chain_index[name] for name in demands}) == 1:
            idle = self.ratio(self.with_factor(station, Factor()), {})
            return (1 - idle) * demands[job_class] / sum(demands.values(), ZERO)
        most = sympy.Add(*self.terms[-1].population)
        if not most.is_Integer:
            raise UnsupportedError(
                f"the utilization of station '{station}' has no closed form for its speed "
                "formula and several chains; fix the population to a number"
            )
        rest = BusyFactor(whole=self.loads[station].factor, length=int(most) + 1)
        return demands[job_class] * self._with(station, rest, job_class)

    def waiting_jobs(self, station: str, job_class: str) -> Number:
        center = self.layout.centers[station]
        if center.speed is None and never_queues(self.layout, center):
            return ZERO
        factor = self.loads[station].factor
        is_one_chain_in_balls = (
            self.in_balls and not self._plain and len(self.terms[-1].closed) == 1
        )
        is_direct = self._is_rounded or is_one_chain_in_balls or isinstance(factor, SummedFactor)
        if is_direct and (waiting := factor.waiting(center.servers)):
            return self.demands[station][job_class] * self._with(station, waiting, job_class)
        return super().waiting_jobs(station, job_class)

    def jobs_variance(self, station: str, job_class: str | None) -> Number:
        demands, load = self.demands[station], self.loads[station]
        classes = list(demands) if job_class is None else [job_class]
        if self._holds_them_all(station, classes):
            return ZERO
        own = {name: demands[name] for name in classes}
        pairs = 2 * self.weight_of_jobs(station, load.factor.derivative(2), own, 2)
        mean = sum((self.mean_jobs(station, name) for name in classes), ZERO)
        return pairs + mean * (1 - mean)

    def _holds_them_all(self, station: str, classes: list[str]) -> bool:
        """Whether their chains' jobs are nowhere else, a constant that balls could never prove."""
        chains = {self.chain_index[name] for name in classes}
        elsewhere = (
            demand != 0 and (place != station or name not in classes)
            for place, demands in self.demands.items()
            for name, demand in demands.items()
            if self.chain_index[name] in chains
        )
        stay = (self.chains[one].is_closed and self.chains[one].think_time == 0 for one in chains)
        return self.layout.centers[station].copies == 1 and all(stay) and not any(elsewhere)

    def wait_probability(self, station: str, job_class: str | None) -> Number:
        center = self.layout.centers[station]
        if never_queues(self.layout, center) or not any(self.loads[station].demands):
            return ZERO
        if taken := self.with_room(station).from_power(center.servers):
            return self.arrival_ratio(station, taken, job_class)
        return 1 - self.arrival_ratio(station, Factor(), job_class)

    def arrival_ratio(self, station: str, factor: Factor, job_class: str | None) -> Number:
        """The weight of `factor` among the states that a job sees as it enters the station."""
        if job_class is None:
            first, *others = names = self.demands[station]
            if not others:
                return self.arrival_ratio(station, factor, first)
            flows = {name: self.throughput(station, name) for name in names}
            seen = (
                flow * self.arrival_ratio(station, factor, name) for name, flow in flows.items()
            )
            return sum(seen, ZERO) / sum(flows.values(), ZERO)
        entering = self._with(station, self.with_room(station), job_class)
        return self._with(station, factor, job_class) / entering

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Value:
        if jobs.is_Integer:
            return self.probability({station: jobs if job_class is None else {job_class: jobs}})
        most = self.layout.most_held_at(station)
        if job_class is not None:
            most = sympy.Min(most, self.layout.chain_of(job_class).most_jobs)
        if not most.is_Integer or not limits.MARGINAL_CASES.allows(most):
            raise UnsupportedError(
                f"the marginal of station '{station}' has no formula in '{jobs}'; fix the jobs "
                "to a number, or leave the population of a single class as a symbol"
            )
        counts = track(range(most + 1), "Listing probabilities")
        values = (self.marginal(station, sympy.Integer(one), job_class) for one in counts)
        return by_cases(jobs, map(self.present, values))

    def probability(self, counts: Counts) -> Value:
        weight: Number = ONE
        changes, shift = {}, Counter[int]()
        for station, jobs in counts.items():
            if self._is_impossible(station, jobs):
                return ZERO
            own_weight, changes[station], taken = self._fix(station, jobs)
            weight = weight * own_weight
            for index, count in taken:
                shift[index] += count
        return self.chance(weight, changes, shift)

    def at_least(self, station: str, jobs: int) -> Value:
        """The chance of so many jobs or more, at a station whose speed has settled by then."""
        count = sympy.Integer(jobs)
        if self._is_impossible(station, count):
            return ZERO
        weight, load, taken = self._fix(station, count)
        load = load._replace(factor=replace(load.factor, poles=self.loads[station].factor.poles))
        return self.chance(weight, {station: load}, dict(taken))

    def chance(self, weight: Number, changes: Changes, shift: Shift) -> Value:
        """A probability: the weight of some stated jobs, times that of the rest without them."""
        return weight * self.ratio(changes, shift)

    def _is_impossible(self, station: str, jobs: sympy.Expr | Mapping[str, sympy.Expr]) -> bool:
        count = sympy.Add(*jobs.values()) if isinstance(jobs, Mapping) else jobs
        if not count.is_Integer:
            raise UnsupportedError(
                f"fix the jobs at station '{station}' to a number, or use marginal"
            )
        bounds = (self.layout.most_jobs_at(station), self.layout.centers[station].capacity)
        return any(bound is not None and bound.is_Integer and count > bound for bound in bounds)

    def _fix(
        self, station: str, jobs: sympy.Expr | Mapping[str, sympy.Expr]
    ) -> tuple[Number, Load, list[tuple[int, int]]]:
        """The weight of the stated jobs, the station as it is for the rest, and whose they are."""
        center = self.layout.centers[station]
        demands, load = self.demands[station], self.loads[station]
        weigh = partial(state_weight, center, in_balls=self.in_balls)
        gone = Load(Factor(), load.demands)
        if not isinstance(jobs, Mapping):
            chains = {self.chain_index[name] for name in demands}
            if len(chains) == 1:
                index = chains.pop()
                return weigh([(load.demands[index], int(jobs))]), gone, [(index, int(jobs))]
            monomial = Factor().times_power(int(jobs))
            return weigh([(ONE, int(jobs))]), load._replace(factor=monomial), []
        taken = [(self.chain_index[name], int(count)) for name, count in jobs.items()]
        stated = [(demands[name], int(count)) for name, count in jobs.items()]
        others = {name: demand for name, demand in demands.items() if name not in jobs}
        if not others:
            return weigh(stated), gone, taken
        factor = load.factor.derivative(sum(count for _, count in stated))
        weight = product(demand**count / math.factorial(count) for demand, count in stated)
        return weight, Load(factor, self.chain_demands(others)), taken

    def normalizing_constant(self) -> Number:
        total = self.whole()
        return total * self.terms[0].unit() if len(self.terms) == 1 else total

    def remaining_time(self, station: str, job_class: str | None) -> Number:
        return remaining_time(self, station, job_class)

    def geometric_tail(self, station: str, job_class: str | None) -> tuple[int, Exact, int] | None:
        (factor, demands), steady = self.loads[station], self.terms[0]
        jobs = sympy.Add(*self.terms[-1].population)
        unbounded = [
            name for name in self.demands[station] if self.chain_index[name] not in steady.closed
        ]
        if not unbounded or not jobs.is_Integer or (job_class and [job_class] != unbounded):
            return None
        # Under a list of arrival speeds, the other open chains bring a second ratio.
        has_other_loads = any(term.open_load(demands) != 0 for term in self.terms[1:])
        if len(factor.poles) != 1 or factor.delay != 0 or has_other_loads:
            return None
        ((rate, order),) = factor.poles
        if not is_rational(order) or order.q != 1 or steady.open_load(demands) == 0:
            return None
        closed = int(sympy.Add(*steady.population))
        start = len(factor.numerator) + (int(jobs) + 1 if len(self.terms) > 1 else 0)
        return start, steady.open_load(demands) * rate, closed + int(order) - 1
