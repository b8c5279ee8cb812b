"""Deciding a network's product form from its balance equations."""

from collections.abc import Collection, Iterator, Mapping

import sympy

from exactqn.errors import TooLargeError, UnsupportedError, quoted
from exactqn.model.extent import is_finite, unbounded_stations
from exactqn.model.features import obstacles, product_form_obstacle
from exactqn.model.inputs.speed import JOBS
from exactqn.model.network import Network, layout_of
from exactqn.solvers.markov.candidate import ProductCandidate, make_candidate, with_values
from exactqn.solvers.markov.states.extent import require_finite_population, symbolic_counts
from exactqn.solvers.markov.transitions.itinerary import PLAIN_FEATURES, Itinerary
from exactqn.verification.conditions import Equations
from exactqn.verification.findings import Findings
from exactqn.verification.method import FOR_ALL_COUNTS, Outcome, Verification, all_states
from exactqn.verification.networks.proof import Attempt, prove_by_counts, prove_by_station
from exactqn.verification.networks.ranges import doubtful_speeds, stability
from exactqn.verification.networks.sampler import Sampler
from exactqn.verification.values import Values
from exactqn.verification.verdict import Status, Subject

_MOST_COPIES_SHOWN = 9
_COPIES_IN_A_PROOF = 2  # each later copy stands to the one before it as the second to the first


def network_verification(network: Network, candidate: object) -> Verification:
    layout = layout_of(network)
    for feature in obstacles(layout, PLAIN_FEATURES | {"unordered_visits"}):
        raise UnsupportedError(
            f"no candidate can be verified for this network, since {feature.clause}; write its "
            "rate diagram as a rule model, whose candidate is one formula in the variables"
        )
    require_finite_population(layout)
    verification = _Verification(network, candidate, [])
    stability(layout)
    return verification


class _Verification(Verification):
    def __init__(self, network: Network, given: object, equations: Equations) -> None:
        self._network, self._given, self._equations = network, given, equations
        self._layout = layout = layout_of(network)
        self._sampler = Sampler(network, given, equations)
        keys = {key for key, _, _ in symbolic_counts(layout)}
        self._has_symbolic_counts = bool(keys)
        self._is_abridged = "copies" in keys or any(
            center.copies > _MOST_COPIES_SHOWN for center in layout.centers.values()
        )
        self._itinerary = Itinerary(layout, _COPIES_IN_A_PROOF if self._is_abridged else None)
        if "erlang" not in keys:
            self._itinerary.require_phases()
        candidate = make_candidate(given, network, self._itinerary, {})
        self._product = candidate if isinstance(candidate, ProductCandidate) else None
        self._is_endless = not is_finite(layout)
        self._doubtful_speeds = list(doubtful_speeds(layout))

    def outcome(self) -> Outcome:
        first = prove_by_station(self._product) if self._product else Attempt(False)
        outcome = self._of_all_states(first)
        if outcome is None and first.is_proof:
            extent = "in every state: each station balances on its own, with its jobs as a symbol"
            example = self._sampler.example(self._is_endless)
            return Outcome(Findings(has_weight=True, balance=example.balance), True, extent)
        return outcome or self._of_pieces(first)

    def with_values(self, values: Values, equations: Equations) -> Verification:
        own = {one: values[one] for one in self.model_symbols() if one in values}
        given = with_values(self._given, self._network, values)
        earlier = [one.xreplace(values) for one in self._equations]
        return _Verification(self._network.subs(own), given, [*earlier, *equations])

    def subject(self) -> Subject:
        formula, counts = self._product.formula() if self._product else (None, {})
        return Subject(self._network, formula, counts)

    def model_symbols(self) -> Collection[sympy.Symbol]:
        return self._network.symbols.values()

    def model_conditions(self, findings: Findings) -> list[sympy.Basic]:
        return list(dict.fromkeys([*self._layout.conditions, *findings.conditions]))

    def local_balance(self, findings: Findings) -> Mapping[str, bool | None]:
        return {name: findings.local_balance.get(name, True) for name in self._layout.centers}

    def failure_extent(self, outcome: Outcome) -> str:
        return outcome.extent if self._has_symbolic_counts else ""

    def _of_all_states(self, first: Attempt) -> Outcome | None:
        """None if they cannot all be listed, and something else may yet decide."""
        if self._is_endless or self._has_symbolic_counts:
            return None
        may_be_endless = bool(unbounded_stations(self._layout, if_routing_allows=True))
        is_sample = may_be_endless or first.is_proof
        try:
            findings = self._sampler.examine({}, None, is_sample)
        except TooLargeError:
            if not is_sample:
                raise
            self._is_endless = may_be_endless
            return None
        return Outcome(findings, True, all_states(findings))

    def _of_pieces(self, first: Attempt) -> Outcome:
        findings, extent = self._sampler.growing(self._is_endless)
        if self._product and not findings.residuals:
            second = prove_by_counts(self._product)
            if second.is_proof:
                how = "in every state, with the jobs at all the stations as symbols"
                findings.undecided = 0
                return Outcome(findings, True, how, (f"Local balance was tested {extent}.",))
            for doubt in () if self._is_abridged else filter(None, (first.doubt, second.doubt)):
                far, where = self._sampler.around(self._itinerary, doubt)
                if far.residuals:
                    return Outcome(far, False, where)
        if not findings.residuals and not self._is_abridged:
            far, where = self._sampler.saturated(self._itinerary)
            if far.residuals:
                return Outcome(far, False, where)
        return Outcome(findings, False, extent)

    def notes(self, status: Status) -> Iterator[str]:
        yield from (*self._sampler.remarks, *self._layout.notes, *self._itinerary.notes)
        for name in self._doubtful_speeds:
            yield f"The speed of station '{name}' is taken to be positive for any number of jobs."
        if self._product and self._is_abridged:
            yield "The formula shows two copies; each other copy has a like factor."
        factors = self._product.factors.values() if self._product else ()
        unknowns = sympy.Tuple(*factors).free_symbols - {JOBS, *self._network.symbols.values()}
        if unknowns:
            yield (
                f"The model has no symbol {quoted(sorted(unknowns, key=str))}, so the candidate "
                "takes it as an unknown constant. A station's count is written 'jobs'."
            )
        if status == "refuted" and factors and not self._itinerary.places[-1].is_station:
            yield "The jobs that are thinking keep their default factor, which the formula shows."
        if (
            status == "checked"
            and not self._given
            and (clause := product_form_obstacle(self._layout))
        ):
            yield f"Larger states may well refute it, since {clause}."
        if status == "refuted" and self._has_symbolic_counts:
            yield FOR_ALL_COUNTS
        if status != "refuted" and self._is_endless:
            yield (
                "The weights make a distribution only if their sum is finite, that is, if the "
                "network is stable."
            )
