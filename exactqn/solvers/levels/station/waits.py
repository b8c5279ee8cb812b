"""The waiting and the response time at one unbounded FCFS station.

A job's time depends on the jobs that it finds, who leave while none can pass it. So start from the
law of what arrivals find, and let it run on without arrivals. Let u be the rates of arrivals in the
first group of levels, by the phase of the service, and u·Rᵏ those in group k. Arrivals and services
run independently, so taking the arrivals away keeps that shape: after a time t the rates are
u·exp(Tt)·Rᵏ, where T = local + R·down holds only the steps of the service (Sengupta, Markov
processes whose steady state distribution is matrix-exponential, 1989). Once few jobs are ahead,
the tagged job's own finite chain takes over. Together they make a matrix-exponential distribution
whose order does not grow with the phases of the arrivals, and nothing is cut off.

Under a threshold N a job's time depends on the jobs behind it too, so its own chain has about N²/2
phases. It is sparse, and stands apart in a mixture; the matrix keeps only the N that T leads to.
"""

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact
from exactqn.arithmetic.series import dot, is_plainly_zero
from exactqn.budget.states import TIME_PHASES
from exactqn.distributions.combined import Mixture
from exactqn.distributions.law import Law
from exactqn.distributions.phase_type import MatrixExponential, PhaseType
from exactqn.linear.graphs import reachable
from exactqn.solvers.levels.law import LevelLaw
from exactqn.solvers.levels.matrices import combination, identity, solve_right, times
from exactqn.solvers.levels.station.moves import Phase, Service, StationMoves, as_phase
from exactqn.solvers.markov.states.space import limit_for
from exactqn.solvers.markov.times.passage import GONE
from exactqn.solvers.markov.times.tagged import visit
from exactqn.solvers.markov.transitions.steps import OUTSIDE, Configuration, replaced

_MOST_PHASES_KEPT_TOGETHER = 24


class Waits:
    """The parts of one of the two times that do not depend on the precision."""

    def __init__(self, moves: StationMoves, law: LevelLaw, is_waiting: bool) -> None:
        self._moves, self._law = moves, law
        chain, dynamics = law.chain, moves.dynamics
        batch = dynamics.itinerary.sources[0].batch
        service_phases = dynamics.disciplines[moves.place].phase_count(0)
        TIME_PHASES.check(
            dynamics.disciplines[moves.place].server.threshold * service_phases, "this distribution"
        )
        self._behind = [ONE]
        """Entry j is the chance that an arrival has a job with just j of its batch ahead of it."""
        if batch:
            self._behind = [exact(batch.at_least(j + 1)) for j in range(int(batch.largest))]
        self._phases = [(offset, as_phase(phase)) for offset, phase in chain.phases]
        self._arrival_rates = [self._arrival_rate(phase) for _, phase in self._phases]
        arriving = zip(enumerate(self._phases), self._arrival_rates, strict=True)
        self._examples = {
            (offset, phase.service): index
            for (index, (offset, phase)), rate in arriving
            if rate != 0
        }
        """For each offset and service, one phase of the chain in which an arrival can come."""
        self._columns = {key: column for column, key in enumerate(self._examples)}
        # A job with at least this many ahead belongs to the matrix-geometric part.
        border = chain.first_level + len(self._behind) - 1
        near = [
            *chain.boundary,
            *((chain.first_level + offset, phase) for offset, phase in chain.phases),
        ]
        self._near = [index for index, (level, _) in enumerate(near) if level < border]
        journey, limit = visit(dynamics, [0]), limit_for(dynamics, is_exact=False)
        found = journey.entries([moves.configuration(*near[one]) for one in self._near], limit)
        self._entries = [entry for entry in found if self._jobs_ahead(entry.target) < border]
        self._falls = self._falls_from(border)
        starts = [entry.target for entry in self._entries] + [one[2] for one in self._falls]
        self._passage = passage = journey.passage(starts, is_waiting, limit)
        self._fall_landings = passage.landings[len(self._entries) :]
        self._shared = list(range(len(passage.moves)))
        """The phases of the passage that stand in one dense matrix with T."""
        if len(self._shared) > _MOST_PHASES_KEPT_TOGETHER:
            landed = {phase for landing in self._fall_landings for phase in landing} - {GONE}
            self._shared = sorted(reachable(dict(enumerate(passage.moves)), landed))
        TIME_PHASES.check(len(self._columns) + len(self._shared), "this distribution")

    def law(self, flow: Number) -> Law:
        """The distribution, given the rate at which jobs arrive."""
        passage, first = self._passage, self._law.first()
        chances = [*self._law.boundary(), *first]
        flows = [chances[self._near[entry.source]] * entry.rate for entry in self._entries]
        *near, atom = passage.initial([*flows, *[ZERO] * len(self._falls)])
        rate_matrix = self._rate_matrix()
        rows, exits = self._rows(rate_matrix), self._exits()
        far, beyond = self._at_arrivals(first), self._jobs_beyond(rate_matrix)
        closing = beyond + [ONE] * len(self._shared)
        if len(self._shared) == len(near):
            *initial, atom = _shares([*far, *near, atom], flow)
            return MatrixExponential(initial, rows, closing, atom, exits)
        far_flow, near_flow = dot(far, beyond), sum(near, atom)
        *initial, atom = _shares([*near, atom], near_flow)
        far = _shares(far, far_flow) + [ZERO] * len(self._shared)
        laws = [
            PhaseType(initial, passage.moves, passage.exits, atom),
            MatrixExponential(far, rows, closing, ZERO, exits),
        ]
        return Mixture([near_flow / flow, far_flow / flow], laws)

    def _rate_matrix(self) -> list[list[Number]]:
        """R, for the rates of arrivals by offset and service."""
        whole = self._law.rate_matrix()
        return [
            [one / self._arrival_rates[index] for one in self._at_arrivals(whole[index])]
            for index in self._examples.values()
        ]

    def _rows(self, rate_matrix: list[list[Number]]) -> list[dict[int, Number]]:
        """T, followed by the shared phases of the tagged job's chain."""
        passage, (local, down) = self._passage, self._service_blocks()
        numbers = {phase: len(local) + index for index, phase in enumerate(self._shared)}
        far = combination((1, local), (1, times(rate_matrix, down)))
        rows = [{to: one for to, one in enumerate(row) if not is_plainly_zero(one)} for row in far]
        for (column, rate, _), landing in zip(self._falls, self._fall_landings, strict=True):
            row = rows[column]
            for phase in landing.keys() - {GONE}:
                row[numbers[phase]] = row.get(numbers[phase], ZERO) + rate * landing[phase]
        for phase, number in numbers.items():
            moves = passage.moves[phase]
            rows.append({numbers[to]: rate for to, rate in moves.items()})
            rows[-1][number] = -sum(moves.values(), passage.exits[phase])
        return rows

    def _exits(self) -> list[Exact]:
        """The rates of ending from those rows. Sums of the rows would be balls around a true 0."""
        exits: list[Exact] = [ZERO] * len(self._columns)
        for (column, rate, _), landing in zip(self._falls, self._fall_landings, strict=True):
            exits[column] += rate * landing.get(GONE, ZERO)
        return exits + [self._passage.exits[phase] for phase in self._shared]

    def _arrival_rate(self, phase: Phase) -> Exact:
        steps = self._moves.steps(self._moves.repeats_from, phase)
        return sum((kind.rate for _, _, kind in steps if kind.origin == OUTSIDE), ZERO)

    def _at_arrivals(self, weights: list[Number]) -> list[Number]:
        """From weights by phase, the rates of arrivals by offset and service."""
        rates: list[Number] = [ZERO] * len(self._columns)
        for (offset, phase), weight, rate in zip(
            self._phases, weights, self._arrival_rates, strict=True
        ):
            column = self._columns[offset, phase.service]
            rates[column] = rates[column] + dot([weight], [rate])
        return rates

    def _service_steps(self, offset: int, service: Service) -> list[tuple[int, Phase, Exact]]:
        _, phase = self._phases[self._examples[offset, service]]
        steps = self._moves.steps(self._moves.repeats_from, phase)
        return [
            (change, to, kind.rate)
            for change, to, kind in steps
            if kind.origin == self._moves.place
        ]

    def _service_blocks(self) -> tuple[list[list[Exact]], list[list[Exact]]]:
        local, down = blocks = [
            [[ZERO] * len(self._columns) for _ in self._columns] for _ in range(2)
        ]
        for (offset, service), row in self._columns.items():
            for change, to, rate in self._service_steps(offset, service):
                fall, reached = divmod(offset + change, self._law.chain.step)
                blocks[-fall][row][self._columns[reached, to.service]] += rate
                local[row][row] -= rate
        return local, down

    def _falls_from(self, border: int) -> list[tuple[int, Exact, Configuration]]:
        """The departures that leave fewer ahead: from which column, at what rate, and to where."""
        moves = self._moves
        falls: list[tuple[int, Exact, Configuration]] = []
        twin = len(moves.dynamics.itinerary.stops)
        for (offset, service), column in self._columns.items():
            ahead_in_batch = len(self._behind) - 1 - offset
            for change, to, rate in self._service_steps(offset, service):
                if change and ahead_in_batch >= 0:
                    for chance, after in moves.occupancy(border - 1, to).with_arrival(twin):
                        target = replaced(to.others, moves.place, after), ()
                        falls.append((column, self._behind[ahead_in_batch] * rate * chance, target))
        return falls

    def _jobs_beyond(self, rate_matrix: list[list[Number]]) -> list[Number]:
        """For each column, the jobs at or past the border that a unit of its rate stands for."""
        slack = combination((1, identity(len(rate_matrix))), (-1, rate_matrix))
        groups = solve_right(slack, [[ONE] for _ in slack])
        mean, last = sum(self._behind, ZERO), len(self._behind) - 1
        return [
            mean * total - sum(self._behind[: max(last - offset, 0)], ZERO)
            for (offset, _), (total,) in zip(self._columns, groups, strict=True)
        ]

    def _jobs_ahead(self, configuration: Configuration) -> int:
        runs = configuration[0][self._moves.place].runs
        return sum(run[2] for run in runs[: [run[0] != 0 for run in runs].index(True)])


def _shares(rates: list[Number], total: Number) -> list[Number]:
    """An exact 0 stays exact."""
    return [ZERO if is_plainly_zero(rate) else rate / total for rate in rates]
