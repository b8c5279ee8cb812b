"""Deciding a candidate for a rule model: by its states if they are few, and else by regions."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice

import sympy

from exactqn.arithmetic.exact import Number
from exactqn.budget.rules import REGIONS
from exactqn.display.plain import plain
from exactqn.errors import ModelError, TooLargeError, UnsupportedError, located, quoted, suggest
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import wholeness
from exactqn.formulas.values import substitute
from exactqn.linear.graphs import closed_classes
from exactqn.model.names import brief
from exactqn.model.rules.rules import Rules, system_of
from exactqn.solvers.generating import moved
from exactqn.solvers.rules.moves import State
from exactqn.solvers.rules.space import RuleSpace, list_states
from exactqn.verification.conditions import Equations
from exactqn.verification.findings import Findings
from exactqn.verification.method import FOR_ALL_COUNTS, Outcome, Verification, all_states, described
from exactqn.verification.regions.region import Region
from exactqn.verification.rules.decay import decay_conditions, may_explode
from exactqn.verification.rules.invariants import invariants_of
from exactqn.verification.rules.proof import Proof
from exactqn.verification.rules.residuals import Examiner
from exactqn.verification.values import Values
from exactqn.verification.verdict import ProductFormVerdict, Status, Subject, finite_sum

_STATES_BEFORE_PROOF = 40
_STATES_WITHOUT_PROOF = 200
_MOST_DOUBTS = 12
_MOST_BORDER_STATES = 24
_SAMPLED_COUNTS = (3, 2, 5, 1, 9)
_SAMPLES = 2

_Counts = tuple[tuple[sympy.Symbol, sympy.Expr], ...]


def rule_verification(rules: Rules, candidate: object) -> Verification:
    if not isinstance(candidate, str | int | float | sympy.Expr) or isinstance(candidate, bool):
        example = "*".join(f"x_{name}^{name}" for name in islice(rules.variables, 3))
        found = "it has no default" if candidate is None else f"not {brief(candidate)}"
        raise ModelError(
            f'the candidate for a rule model is one formula in its variables, such as "{example}"; '
            + found
        )
    with located("the candidate"):
        return _Verification(rules, system_of(rules).formula(candidate), [])


class _Verification(Verification):
    def __init__(self, rules: Rules, candidate: sympy.Expr, equations: Equations) -> None:
        self._rules, self._candidate, self._equations = rules, candidate, equations
        self._system = system = system_of(rules)
        self._assumed = [*system.conditions, *equations]
        parts = [(one.low, one.high, one.start) for one in system.variables]
        parts += [(one.when, *one.to.values(), *one.rate.atoms(sympy.Rel)) for one in system.rules]
        shaping = sympy.Tuple(*parts).free_symbols
        self._counts = [one for one in system.symbols.values() if one.is_integer or one in shaping]
        self._examiners: dict[_Counts, Examiner] = {}
        self._invariants: list[sympy.Basic] = []
        self._proof: Proof | None = None
        self._remarks: list[str] = []
        self._transient = 0
        self._is_listed = False

    def outcome(self) -> Outcome:
        """Listing settles what regions do not, and shows whether a witness is left for good."""
        try:
            outcome = self._by_regions()
        except UnsupportedError:
            if (space := self._space()) is None:
                raise
            return self._of_space(space)
        if outcome.is_complete or (space := self._space()) is None:
            return outcome
        if outcome.findings.residuals:
            lasting, *_ = closed_classes(dict(enumerate(space.rows)))
            if len(lasting) == len(space.states):
                return outcome
        return self._of_space(space)

    def _space(self) -> RuleSpace | None:
        if not self._counts and (self._invariants or not self._system.endless):
            with suppress(UnsupportedError, TooLargeError):
                return list_states(self._system)
        return None

    def _of_space(self, space: RuleSpace) -> Outcome:
        self._examiners.clear()
        self._remarks.clear()
        self._transient = self._examiner(()).examine_all(space.states)
        return self._of_listed()

    def _by_regions(self) -> Outcome:
        self._sample()
        if not self._counts and self._examiners[()].paths.is_complete:
            return self._of_listed()
        if refutation := self._refutation():
            return refutation
        doubts = self._attempt()
        if doubts:
            self._invariants = self._found_invariants()
            doubts = self._attempt() if self._invariants else doubts
        if not doubts:
            return self._of_proof()
        for region in doubts:
            self._examine_in(region)
            if refutation := self._refutation():
                return refutation
        return self._without_proof()

    def _sample(self) -> None:
        """The states near the start, for some small values of the counts that make a model."""
        errors = []
        for size in _SAMPLED_COUNTS if self._counts else (0,):
            counts = tuple((one, sympy.Integer(size)) for one in self._counts)
            try:
                examiner = self._examiner(counts)
            except ModelError as error:
                errors.append(ModelError(f"{described(counts)}: {error}") if counts else error)
                continue
            if examiner.paths.is_complete:
                self._transient = examiner.examine_all(examiner.paths.near)
            else:
                self._examine(counts, self._small_states(examiner))
            if len(self._examiners) == _SAMPLES:
                return
        if not self._examiners:
            raise errors[0]

    def _small_states(self, examiner: Examiner) -> list[State]:
        """The first few, and one step along each variable, which a long line would hide."""
        origin, endless = examiner.paths.origin, self._system.endless
        places = [place for place, one in enumerate(self._system.variables) if one in endless]
        return [
            *examiner.paths.near[:_STATES_BEFORE_PROOF],
            *(moved(origin, one, 1) for one in places),
        ]

    def _examiner(self, counts: _Counts) -> Examiner:
        if counts not in self._examiners:
            values = dict(counts)
            system = system_of(self._rules.subs(values)) if values else self._system
            # A variable's symbol knows its sign, which may only now be plain.
            values |= zip(self._system.variable_symbols, system.variable_symbols, strict=True)
            assumed = [one.xreplace(values) for one in self._equations if one.free_symbols]
            candidate = substitute(self._candidate, values)
            self._examiners[counts] = Examiner(system, candidate, [*system.conditions, *assumed])
        return self._examiners[counts]

    def _examine(self, counts: _Counts, states: Sequence[State]) -> None:
        examiner = self._examiner(counts)
        invariants = [one.xreplace(dict(counts)) for one in self._invariants]
        if examiner.paths.is_complete and not examiner.findings.states:
            examiner.examine_all(examiner.paths.near)
        elif not examiner.paths.is_complete:
            examiner.examine(states, invariants)

    def _examine_in(self, region: Region) -> None:
        symbols = self._system.variable_symbols
        for point in region.points([*symbols, *self._counts]):
            counts = tuple((one, point[one]) for one in self._counts)
            if all(one.xreplace(dict(counts)) is not sympy.false for one in self._assumed):
                with located(described(counts)) if counts else nullcontext():
                    self._examine(counts, [tuple(int(point[one]) for one in symbols)])

    def _attempt(self) -> list[Region]:
        self._proof = Proof(self._system, self._candidate, self._assumed, self._invariants)
        return list(islice(self._proof.doubts(), _MOST_DOUBTS))

    def _found_invariants(self) -> list[sympy.Basic]:
        symbols = self._system.variable_symbols
        samples = [
            dict(zip(symbols, state, strict=True)) | {one: int(value) for one, value in counts}
            for counts, examiner in self._examiners.items()
            for state in examiner.paths.near[:_STATES_WITHOUT_PROOF]
        ]
        start = [one.start for one in self._system.variables]
        if not self._counts:
            start = list(map(sympy.Integer, self._examiners[()].paths.origin))
        origin = dict(zip(symbols, start, strict=True))
        return invariants_of(self._system, origin, samples, self._assumed)

    def _findings(self) -> Findings:
        total = Findings()
        for examiner in self._examiners.values():
            total.add(examiner.findings)
        return total

    def _refutation(self) -> Outcome | None:
        failed = (one for one, examiner in self._examiners.items() if examiner.findings.residuals)
        counts = next(failed, None)
        return None if counts is None else Outcome(self._findings(), False, described(counts))

    def _of_listed(self) -> Outcome:
        findings, self._is_listed = self._examiners[()].findings, True
        if self._transient:
            self._remarks.append(
                f"The rules leave {self._transient:,} of the states for good. Those have the "
                "probability 0, whatever the candidate gives there, and are not counted."
            )
        return Outcome(findings, True, "" if findings.residuals else all_states(findings))

    def _of_proof(self) -> Outcome:
        assert self._proof
        for counts, examiner in self._examiners.items():
            self._examine(counts, self._small_states(examiner))
        for rule, region in self._proof.negative_rates():
            self._examine_in(region)
            self._remarks.append(f"The rate of {rule.label} is taken not to be negative anywhere.")
        findings = self._findings()
        findings.undecided, findings.conditions = 0, self._proof.conditions
        states = "every state"
        if self._invariants:
            states += (
                f" with {' and '.join(map(_bracketed, self._invariants))}, where the rules stay"
            )
        return Outcome(findings, True, f"in {states}, with the variables as symbols")

    def _without_proof(self) -> Outcome:
        assert self._proof
        for counts, examiner in self._examiners.items():
            self._examine(counts, examiner.paths.near[:_STATES_WITHOUT_PROOF])
            if not examiner.findings.residuals:
                self._examine(counts, list(islice(examiner.border_states(), _MOST_BORDER_STATES)))
        if refutation := self._refutation():
            return refutation
        self._decay(is_proved=False)
        if self._proof.obstacle:
            self._remarks.append(f"The proof was given up, since {self._proof.obstacle}.")
        if self._proof.is_spent:
            self._remarks.append(f"The proof was given up: {REGIONS.refusal('it takes more')}.")
        findings = self._findings()
        if not findings.states:
            raise UnsupportedError(
                "no balance equation could be tested, since it is not known which of the states "
                "that lead to one are reached; give the variables short ranges"
            )
        sizes = " and ".join(filter(None, map(described, islice(self._examiners, _SAMPLES))))
        extent = f"in the {findings.states:,} states that were tested {sizes}".rstrip()
        return Outcome(findings, False, extent)

    def verdict(self) -> ProductFormVerdict:
        verdict = super().verdict()
        if not verdict or self._is_listed or not self._system.endless:
            return verdict
        needs = self._decay(is_proved=True) if verdict.status == "proved" else []
        note = plain(tuple(finite_sum(needs)))
        return replace(verdict, notes=[*verdict.notes, note], _decay=needs)

    def _decay(self, is_proved: bool) -> list[sympy.Basic]:
        """What geometric weights need to fall along each variable. Raises if they plainly grow."""
        if self._counts:
            return []
        return decay_conditions(self._examiners[()].paths, self._candidate, is_proved)

    def with_values(self, values: Values, equations: Equations) -> Verification:
        own = {one: values[one] for one in self.model_symbols() if one in values}
        rules = self._rules.subs(own)
        candidate = system_of(rules).formula(substitute(self._candidate, values))
        earlier = [one.xreplace(values) for one in self._equations]
        return _Verification(rules, candidate, [*earlier, *equations])

    def mendable(self, findings: Findings) -> Sequence[Number]:
        """The difference between neighbouring states isolates one variable's traffic equation."""
        numbers: list[Number] = []
        for examiner in self._examiners.values():
            shares = examiner.shares
            for state, share in shares.items():
                below = (moved(state, place, -1) for place in range(len(state)))
                numbers += [share, *(share - shares[one] for one in below if one in shares)]
        return [number for number in dict.fromkeys(numbers) if number != 0]

    def subject(self) -> Subject:
        return Subject(
            self._rules, self._candidate, {}, None if self._is_listed else self._invariants
        )

    def model_symbols(self) -> Collection[sympy.Symbol]:
        return self._system.symbols.values()

    def model_conditions(self, findings: Findings) -> list[sympy.Basic]:
        """A symbol that only a test or a rate sets against a variable need not have been whole."""
        system = self._system
        stated = sympy.Tuple(*((one.low, one.high, one.start) for one in system.variables))
        whole = (wholeness(one) for one in self._counts if one.is_integer and not stated.has(one))
        return list(dict.fromkeys([*system.conditions, *whole, *findings.conditions]))

    def notes(self, status: Status) -> Iterator[str]:
        yield from self._remarks
        for examiner in islice(self._examiners.values(), 1):
            origin, system = examiner.paths.origin, examiner.paths.system
            if not self._is_listed and origin != tuple(one.start for one in system.variables):
                yield (
                    "No way back to the start was found, so the states examined are those that "
                    f"follow from {system.state_text(origin)}."
                )
        if status != "refuted" and not self._is_listed and may_explode(self._system):
            yield (
                "Some rates grow faster than the variables, and the chain is taken not to make "
                "infinitely many moves in a finite time. It does not if the flows out of all the "
                "states have a finite sum."
            )
        known = {*self._system.variable_symbols, *self.model_symbols()}
        if unknowns := sorted(map(str, self._candidate.free_symbols - known)):
            unused = [
                one.name for one in self._system.variables if not self._candidate.has(one.symbol)
            ]
            hints = (suggest(name, unused) for name in unknowns if unused)
            taken = "them as unknown constants" if unknowns[1:] else "it as an unknown constant"
            kind = "symbols" if unknowns[1:] else "symbol"
            note = f"The model has no {kind} {quoted(unknowns)}, so the candidate takes {taken}."
            yield " ".join([note, *(hint for hint in hints if hint.startswith("Did"))])
        if status == "refuted" and self._counts:
            yield FOR_ALL_COUNTS


def _bracketed(relation: sympy.Basic) -> str:
    return to_text(relation) if relation.is_Relational else f"({to_text(relation)})"
