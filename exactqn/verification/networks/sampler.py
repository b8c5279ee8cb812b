"""Testing a candidate on the states of a finite chain, or on finite pieces of any other."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

import sympy

from exactqn.budget.states import STATES
from exactqn.errors import ModelError, TooLargeError
from exactqn.model.network import Network, layout_of
from exactqn.solvers.markov.candidate import Candidate, make_candidate
from exactqn.solvers.markov.states.extent import symbolic_counts
from exactqn.solvers.markov.states.seeds import placements
from exactqn.solvers.markov.states.space import Space, lasting_moves, limit_for
from exactqn.solvers.markov.transitions.dynamics import Dynamics
from exactqn.solvers.markov.transitions.itinerary import Itinerary
from exactqn.solvers.markov.transitions.steps import Configuration
from exactqn.verification.conditions import Equations
from exactqn.verification.findings import Findings
from exactqn.verification.method import described
from exactqn.verification.networks.far_states import (
    crowded_states,
    neighbours,
    reaches_every_placement,
)
from exactqn.verification.networks.proof import is_described_by_counts, serves_alike
from exactqn.verification.networks.residuals import examine

_STATES_IN_A_SAMPLE = 2000
_MOST_STATES_FOR_AN_EXAMPLE = 100
_SIZES = (1, 2, 3, 4, 6, 9, 14, 20, 30, 45, 64)
_SIZE_FOR_CONDITIONS = 4  # go on this far after a failure, since larger states may ask for more

Counts = Mapping[sympy.Symbol, int]
"""Numbers for the symbols that are populations, servers and the like."""


class Sampler:
    def __init__(self, network: Network, given: object, equations: Equations) -> None:
        self._equations = equations
        self._network = network
        self._given = given
        self._layout = layout_of(network)
        self._symbolic = symbolic_counts(self._layout)
        self._has_plain_counts = all(
            key == "population" and count.is_Symbol for key, _, count in self._symbolic
        )
        self._limit = _STATES_IN_A_SAMPLE // (4 if self._layout.symbols else 1)
        self.remarks: list[str] = []

    def examine(self, counts: Counts, max_jobs: int | None, is_sample: bool) -> Findings:
        """Every state that the network reaches; with `max_jobs`, those with fewer open jobs."""
        dynamics, candidate = self._model(counts, max_jobs)
        space = Space(dynamics, self._limit if is_sample else limit_for(dynamics))
        found = self._examine_recurrent(space, candidate)
        if found.residuals and max_jobs and self._layout.has_state_dependent_routing:
            # Such routing may reach a small state only by way of large ones, which the cut hides.
            with suppress(ModelError):
                wider = self._examine_all_placements(space, candidate, max_jobs)
                return found if wider.residuals else wider
        return found

    def example(self, is_endless: bool) -> Findings:
        """A few small states, to show one equation of a candidate that is already proved."""
        with suppress(TooLargeError, ModelError):
            dynamics, candidate = self._model(self._counts(3), 3 if is_endless else None)
            return self._examine_recurrent(Space(dynamics, _MOST_STATES_FOR_AN_EXAMPLE), candidate)
        return Findings()

    def growing(self, is_endless: bool) -> tuple[Findings, str]:
        """Ever larger finite pieces of the model, and the words for how far they went."""
        total, extent, errors = Findings(), "", []
        for size in _SIZES:
            counts = self._counts(size)
            try:
                found = self.examine(counts, size + 1 if is_endless else None, bool(extent))
            except TooLargeError:
                if not extent:
                    raise
                break
            except ModelError as error:
                if not counts:
                    raise
                errors.append(error)  # these counts make no valid model, but others may
                if self._layout.has_state_dependent_routing and not self.remarks:
                    self.remarks.append(f"No verdict applies {described(counts.items())}: {error}.")
                continue
            had_failed = bool(total.residuals)
            if not had_failed:
                relation = "=" if found.residuals else "up to"
                limits = [f"up to {size} open job{'s' * (size > 1)}"] * is_endless
                limits += [f"{symbol} {relation} {value}" for symbol, value in counts.items()]
                extent = f"with {' and '.join(limits)}"
            total.add(found)
            if had_failed and size >= _SIZE_FOR_CONDITIONS:
                break
        if not extent:
            raise errors[0]
        return total, extent

    def around(self, itinerary: Itinerary, doubt: Sequence[int]) -> tuple[Findings, str]:
        """The states near those counts, which the samples may be too small to reach."""
        total, where = Findings(), ""
        if (
            not is_described_by_counts(itinerary)
            or self._layout.has_state_dependent_routing
            or not self._has_plain_counts
            or sum(doubt) > STATES.most
        ):
            return total, where
        for extra in range(0 if any(doubt) or not self._symbolic else 1, 3):
            jobs = [count + extra * (count == max(doubt)) for count in doubt]
            counts = {population: sum(jobs) for _, _, population in self._symbolic}
            with suppress(ModelError):  # no state has these counts
                dynamics, candidate = self._model(counts, None)
                near = neighbours(dynamics, jobs)
                if not total.residuals:
                    where = described(counts.items())
                total.add(self._examine_first(dynamics, near, 1, candidate))
        return total, where

    def saturated(self, itinerary: Itinerary) -> tuple[Findings, str]:
        """For each station that may break product form, the states where its first job waits.

        The other stations are empty in them, so they are few even if the samples cannot reach them.
        """
        total, where = Findings(), ""
        is_any_size = self._layout.is_open or self._symbolic
        if not (is_any_size and self._has_plain_counts and reaches_every_placement(itinerary)):
            return total, where
        for index, place in enumerate(itinerary.places):
            if serves_alike(itinerary, place) or total.residuals:
                continue
            servers = int(place.center.servers)
            counts = {population: servers + 1 for _, _, population in self._symbolic}
            dynamics, candidate = self._model(counts, None)
            where = described(counts.items())
            with suppress(TooLargeError):
                for jobs in (servers, servers + 1) if self._layout.is_open else (servers + 1,):
                    crowded, near = crowded_states(dynamics, index, jobs)
                    total.add(self._examine_first(dynamics, near, len(crowded), candidate))
        return total, where

    def _model(self, counts: Counts, max_jobs: int | None) -> tuple[Dynamics, Candidate]:
        itinerary = Itinerary(layout_of(self._network.subs(counts)) if counts else self._layout)
        candidate = make_candidate(self._given, self._network, itinerary, counts)
        return Dynamics(itinerary, max_jobs), candidate

    def _counts(self, size: int) -> Counts:
        """Chosen so that jobs queue and stations fill."""
        by_key = {"population": size, "capacity": (2 * size + 2) // 3, "servers": (size + 2) // 3}
        return {
            symbol: by_key.get(key, 2)
            for key, _, count in reversed(self._symbolic)
            for symbol in sorted(count.free_symbols, key=str)
        }

    def _examine_first(
        self, dynamics: Dynamics, near: list[Configuration], count: int, candidate: Candidate
    ) -> Findings:
        """The first `count` of some distinct states, among which are all that lead to those."""
        space = Space(dynamics, starts=near, goes_on=set(near).__contains__)
        return examine(
            space,
            dict(enumerate(space.moves[: len(near)])),
            range(count),
            candidate,
            self._equations,
        )

    def _examine_recurrent(self, space: Space, candidate: Candidate) -> Findings:
        return self._examine_inner(
            space, [one for ones in space.closed_sets() for one in ones], candidate
        )

    def _examine_all_placements(
        self, space: Space, candidate: Candidate, max_jobs: int
    ) -> Findings:
        dynamics = space.dynamics
        ranges = [
            [int(chain.population)] if chain.population else range(max_jobs + 1)
            for chain in dynamics.itinerary.chains
        ]
        found = placements(dynamics, list(product(*ranges)), space.check_size)
        starts = [(lines, ()) for lines in found if dynamics.open_jobs(lines) <= max_jobs]
        space = Space(dynamics, space.limit, starts)
        return self._examine_inner(
            space, [one for one, row in enumerate(space.moves) if row], candidate
        )

    def _examine_inner(self, space: Space, members: list[int], candidate: Candidate) -> Findings:
        """Those of the members whose equations the cut leaves whole, the smallest first."""
        moves, cut = lasting_moves(space, members), space.dynamics.max_jobs
        jobs = {one: space.dynamics.open_jobs(space.configurations[one][0]) for one in moves}
        tested = [one for one in moves if cut is None or jobs[one] < cut]
        return examine(
            space, moves, sorted(tested, key=jobs.__getitem__), candidate, self._equations
        )
