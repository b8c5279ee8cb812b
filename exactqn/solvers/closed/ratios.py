"""A product-form network as stations' factors, and the weight of its states when some change."""

from collections.abc import Callable, Mapping

import sympy

from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, exact
from exactqn.arithmetic.signs import is_zero
from exactqn.errors import ModelError, TooLargeError, UnsupportedError
from exactqn.model.layout import Layout
from exactqn.solvers.assumptions import demand_notes, order_notes, speed_conditions, speed_notes
from exactqn.solvers.closed.constants.beside_fixed import BesideFixedChains
from exactqn.solvers.closed.constants.binary_splitting import BinarySplitting
from exactqn.solvers.closed.constants.choice import check_exact, choose_constants
from exactqn.solvers.closed.constants.convolution import Convolution
from exactqn.solvers.closed.factor import Factor, SummedFactor
from exactqn.solvers.closed.terms import Changes, Load, MakeConstants, Shift, Term, all_readings
from exactqn.solvers.closed.weights import station_factor
from exactqn.solvers.generating import Constants, Demands, GeneratingFunction
from exactqn.solvers.interface import SteadyState
from exactqn.solvers.stability import require_stable


class WeighedStates(SteadyState):
    """Holds each station's `Load`, and the `Term`s whose constants add up to the weight."""

    term_type: type[Term] = Term

    def __init__(
        self,
        layout: Layout,
        digits: int | None = None,
        plain: bool = False,
        shared: Convolution | None = None,
    ) -> None:
        """With `plain`, constants come from convolution, even where another way is quicker.

        `shared` is a convolution of a larger population, to be read if it is of the same network.
        """
        super().__init__(layout)
        self.notes += demand_notes(layout) + order_notes(layout) + speed_notes(layout)
        self.assume(speed_conditions(layout))
        self.chains = layout.chains_with_jobs
        self.in_balls = digits is not None
        self._digits, self._plain, self._shared = digits, plain, shared
        self.chain_index = {
            name: index for index, chain in enumerate(self.chains) for name in chain.classes
        }
        self.demands = {
            station: {name: self._class_demand(station, name) for name in classes}
            for station in layout.centers
            if (classes := layout.classes_at(station))
        }
        self.loads = {station: self._load(station) for station in self.demands}
        self._require_somewhere_to_be()
        self.terms = self._terms(self.loads, self.term_type, self._make_constants)
        # The first term reads every unbounded chain as open, so it alone decides stability.
        for station, load in self.loads.items():
            offered = self.terms[0].open_load(load.demands)
            for rate, _ in load.factor.poles:
                require_stable(station, offered * rate, self.conditions)
        self._known: dict[tuple[object, ...], Number] = {}
        self.method = self._start()
        self.is_quicker_in_balls = self.method == BinarySplitting.method

    @property
    def _is_rounded(self) -> bool:
        """Whether the constants come from floats. Then no mean is taken as a difference."""
        return self._digits is not None and any(
            len(term.closed) > 1 and not self._plain and term.constants.is_rounded
            for term in self.terms
        )

    @property
    def is_lopsided(self) -> bool:
        """Whether several closed chains are solved as a large one beside a few other jobs."""
        term = self.terms[-1]
        is_chosen = self.in_balls and not self._plain and len(term.closed) > 1
        return is_chosen and isinstance(term.constants, BesideFixedChains)

    def certify(self, compute: Callable[[], Number], digits: int) -> sympy.Expr:
        """Floats have no digits to spare, so a ball of theirs need only be just narrow enough.

        It may be off by a quarter of the last place. Rounding adds less than three quarters.
        """

        def settled() -> Number:
            ball = to_ball(compute())
            return ball.mid() if ball.rad() * 4 * 10**digits < abs(ball.mid()) else ball

        return super().certify(settled if self._is_rounded else compute, digits)

    def _make_constants(
        self, function: GeneratingFunction, population: tuple[sympy.Expr, ...]
    ) -> Constants:
        if self._shared and self._shared.function == function:
            return self._shared.up_to(int(population[0]))
        return choose_constants(function, population, self._digits, self._plain)

    def _start(self) -> str:
        """Run the main computation, so that a refusal comes at once, and name it."""
        methods = [term.constants.method for term in self.terms if term.closed]
        return methods[-1] if methods else "convolution" if self._plain else "product form"

    def _class_demand(self, station: str, job_class: str) -> Exact:
        return self._rate(job_class) * exact(self.layout.demand(station, job_class))

    def _rate(self, job_class: str) -> Exact:
        chain = self.layout.chain_of(job_class)
        return ONE if chain.is_closed else exact(chain.arrival_rate)

    def demands_of(self, station: str, job_class: str | None) -> dict[str, Exact]:
        """Those of one class on the station, or with None of each."""
        return {
            name: one for name, one in self.demands[station].items() if job_class in (None, name)
        }

    def chain_demands(self, by_class: Mapping[str, Exact]) -> Demands:
        demands = [ZERO] * len(self.chains)
        for job_class, demand in by_class.items():
            demands[self.chain_index[job_class]] += demand
        return tuple(demands)

    def _load(self, station: str) -> Load:
        demands = self.chain_demands(self.demands[station])
        if all(demand == 0 for demand in demands):
            return Load(Factor(poles=((ONE, ONE),)), demands)
        return Load(self._factor(station), demands)

    def _factor(self, station: str) -> Factor:
        return station_factor(self.layout.centers[station], self.layout.most_jobs_at(station))

    def _require_somewhere_to_be(self) -> None:
        for index, chain in enumerate(self.chains):
            takes_time = any(not is_zero(load.demands[index]) for load in self.loads.values())
            if chain.is_closed and chain.think_time == 0 and not takes_time:
                raise ModelError(
                    f"a cycle through {', '.join(map(str, chain.nodes))} takes no time, so its "
                    "throughput is infinite; give a station a demand above 0, or a think_time"
                )
            used = [
                self.layout.centers[name]
                for name, load in self.loads.items()
                if load.demands[index] != 0
            ]
            places = sympy.Add(*((one.capacity or sympy.oo) * one.copies for one in used))
            if chain.is_closed and chain.think_time == 0 and not places.has(sympy.oo):
                fits = sympy.Le(chain.population, places)
                self.assume([fits] if fits.free_symbols else [])

    def with_factor(self, station: str, factor: Factor) -> Changes:
        """The change that gives the station another factor, and leaves its demands."""
        return {station: Load(factor, self.loads[station].demands)}

    def total(self, changes: Changes, shift: Shift) -> Number:
        """The weight of all states, changed and shifted, in a unit that is the same for all."""
        if len(self.terms) == 1:
            return self.terms[0].weigh(changes, shift)
        return sum((term.unit() * term.weigh(changes, shift) for term in self.terms), ZERO)

    def whole(self) -> Number:
        """The weight of all states as they are."""
        whole = self._kept("whole", lambda: self.total({}, {}))
        if is_zero(whole):
            raise ModelError("the stations at which jobs spend time cannot hold the population")
        return whole

    def ratio(self, changes: Changes, shift: Shift) -> Number:
        key = (*changes.items(), *shift.items())
        return self._kept(key, lambda: self.total(changes, shift) / self.whole())

    def exact_ratio(self, loads: Mapping[str, Load], shift: Shift) -> Exact:
        """The weight with other loads at all copies, over that with their own. Never a ball."""
        has_sums = any(isinstance(load.factor, SummedFactor) for load in self.loads.values())
        if has_sums or not all(jobs.is_Integer for jobs in self.terms[-1].population):
            raise UnsupportedError(
                "this has no formula in a population, servers or a capacity; fix those to numbers"
            )

        def exactly(function: GeneratingFunction, population: tuple[sympy.Expr, ...]) -> Constants:
            try:
                return choose_constants(function, population, None, False)
            except TooLargeError:
                raise TooLargeError(
                    "the law of a total or a cycle time is found exactly, even with digits, and "
                    "that is too large here; ask for its mean or at one station, or use fewer "
                    "jobs; force=True (--force) lifts the limit"
                ) from None

        changed, own = (
            sum(
                (term.unit() * term.weigh({}, shift) for term in self._terms(one, Term, exactly)),
                ZERO,
            )
            for one in (loads, self.loads)
        )
        return as_exact(changed / own)

    def _terms(
        self, loads: Mapping[str, Load], kind: type[Term], make_constants: MakeConstants
    ) -> list[Term]:
        copies = {station: exact(self.layout.centers[station].copies) for station in loads}
        think_times = tuple(exact(chain.think_time) for chain in self.chains)
        return [
            kind(loads, copies, think_times, readings, make_constants)
            for readings in all_readings(self.layout, self.chains)
        ]

    def _kept(self, name: object, compute: Callable[[], Number]) -> Number:
        key = (name, self._digits and current_precision())
        if (value := self._known.get(key)) is None:
            value = self._known[key] = compute()
        return value

    def check_size(self, changes: Changes) -> None:
        """A transform or a time changes the demands, which can make far longer constants."""
        for term in self.terms if self._digits is None or self._plain else ():
            if len(term.population) == 1 and term.population[0].is_Integer:
                function = term.function(term.reduce(changes, {})[1])
                check_exact(function, int(term.population[0]), self._plain)
