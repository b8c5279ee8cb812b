"""The end of a derivation that was asked for some questions: their parts, and their values."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import cast

import sympy

from exactqn.analysis.questions.answers import Answers, Worked, worked
from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Equation, Heading, Inline, Math, Paragraph, WithDecimal
from exactqn.display.plain import plain
from exactqn.errors import ExactQNError, TooLargeError, UnsupportedError
from exactqn.model.questions.question import TIMES, Count, Metric, Question, Statistic, Variable
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.identities import by_tail, law_for, state_probability, sums_over_states
from exactqn.reports.worked.methods.distribution import distribution_steps
from exactqn.reports.worked.notation import LETTERS, LITTLE, RANDOM_LETTERS, Notation, times
from exactqn.reports.worked.results import SERVED
from exactqn.reports.worked.steps import EMPTY, PROBABILITIES, tail_of
from exactqn.reports.worked.written import as_factor, bracketed, written

_WORDS = {
    "queue_length": "the mean number of jobs present",
    "waiting_jobs": "the mean number waiting",
    "response_time": "the mean response time",
    "waiting_time": "the mean wait",
    "throughput": "the throughput",
    "utilization": "the utilization",
}
_RANDOM_WORDS = {
    "waiting_time": "the wait of a job",
    "response_time": "the time of a job, with its service",
    "busy_period": "the length of a busy period",
    "waiting_jobs": "the number of jobs waiting",
}
_FLOWS = ("throughput", "utilization", "visits", "demand", "normalizing_constant")
_STATISTICS = {"P": "P", "mean": r"\mathrm{E}", "variance": r"\mathrm{Var}"}
_CERTAINTIES = {sympy.true: "always", sympy.false: "never"}


class Asked:
    """Some questions, answered. `notation` is None for a rule model."""

    def __init__(self, solution: Answers, texts: Sequence[str], notation: Notation | None) -> None:
        self._solution, self._notation = solution, notation
        self._answers = [worked(solution, text) for text in texts]
        self._parts = [part for one in self._answers for part in one.question.parts.values()]
        self._variables = list(
            dict.fromkeys(one for each in self._answers for one in each.question.variables.values())
        )
        self._times = [one for one in self._variables if getattr(one, "metric", "") in TIMES]
        self._told: set[object] = set()
        self._lettered: list[str] = []
        if notation:
            for answer in self._answers:
                notation.users_symbols.update(answer.question.own_symbols.values())
            queued = [
                one for one in self._parts if isinstance(one, Metric) and one.metric not in _FLOWS
            ]
            stations = {cast(Count, one).station for one in (*queued, *self._variables)}
            if None not in stations:
                notation.asked = cast(set[str], stations)

    @property
    def kinds(self) -> set[str]:
        """The metrics and the kinds of statistic that are asked about."""
        return {part.metric if isinstance(part, Metric) else part.kind for part in self._parts}

    @property
    def wanted(self) -> set[str]:
        """What steps must give for these questions."""
        metrics = {
            LITTLE.get(part.metric, part.metric) if self._is_over_classes(part) else part.metric
            for part in self._parts
            if isinstance(part, Metric)
        }
        return metrics | {
            tail_of(cast(Metric, one).metric) if one in self._times else self._of_counts
            for one in self._variables
        }

    @property
    def _of_counts(self) -> str:
        """P₀ has steps of its own where the other probabilities have none."""
        is_empty = all(
            isinstance(part.formula, sympy.Eq) and part.formula.rhs == 0
            for part in self._parts
            if isinstance(part, Statistic) and part.formula.has(*self._counts)
        )
        are_jobs = all(
            isinstance(one, Count) and not one.job_class for one in self._counts.values()
        )
        return EMPTY if is_empty and are_jobs else PROBABILITIES

    @property
    def _counts(self) -> dict[sympy.Symbol, Variable]:
        questions = (one.question for one in self._answers)
        pairs = (pair for one in questions for pair in one.variables.items())
        return {symbol: one for symbol, one in pairs if one not in self._times}

    def distributions(self, derived: Collection[str]) -> Iterator[Block]:
        """The steps to each time whose distribution is asked about, and is not yet `derived`."""
        for time in cast(list[Metric], self._times):
            self._told.add(time)
            if tail_of(time.metric) not in derived:
                distribution = cast(Solution, self._solution).distribution(*time)
                has_moments = not self.kinds.isdisjoint({"mean", "variance"})
                yield from distribution_steps(distribution, self._random(time), has_moments)
        # M/G/1 has no P_n but by their generating function.
        is_by_transform = "waiting_time" in derived and PROBABILITIES not in derived
        if is_by_transform and self._of_counts not in derived:
            for count in dict.fromkeys(
                one for one in self._counts.values() if isinstance(one, Count)
            ):
                with suppress(UnsupportedError, TooLargeError):
                    jobs = cast(Solution, self._solution).distribution("queue_length", *count)
                    yield from list(
                        distribution_steps(jobs, self._random(count), "P" not in self.kinds)
                    )
                    self._told.add(count)

    def steps(self, derived: Collection[str] = ()) -> Iterator[Block]:
        """`derived` names what earlier steps have worked out."""
        yield Heading("The answer" if len(self._answers) == 1 else "The answers")
        said: dict[object, Equation] = {}
        for answer in self._answers:
            names = self._names(answer.question)
            for placeholder, part in answer.question.parts.items():
                value = answer.parts[placeholder]
                if isinstance(part, Metric):
                    self._say(part, value, derived, said)
                else:
                    sums = self._sums(part, answer.question, names)
                    line = Equation(names[placeholder], *sums, WithDecimal(self._short(value)))
                    said[plain(line.sides[0])] = line
            if answer.question.formula not in answer.parts:
                said[answer.question.text] = self._whole(answer, names)
        yield from self._legend(derived)
        # A lone station's metric and the system's are one line.
        lines: dict[str, Equation] = {}
        for line in said.values():
            lines.setdefault(plain(line.sides[0]), line)
        yield from lines.values()

    def _say(
        self,
        part: Metric,
        value: sympy.Expr,
        derived: Collection[str],
        said: dict[object, Equation],
    ) -> None:
        """Its line, after those of the metrics from which an operational law gives it."""
        if part in said:
            return
        middle: list[Inline] = []
        is_total = self._is_over_classes(part) or self._is_other_total(part)
        is_derived = part.metric in derived and not is_total
        if self._notation and not is_derived:
            solution = cast(Solution, self._solution)
            if law := law_for(part, value, solution, self._notation, self._metric_name):
                for one, its_value in law.uses.items():
                    self._say(one, its_value, derived, said)
                middle = law.sides
        said[part] = Equation(self._metric_name(part), *middle, WithDecimal(self._short(value)))

    def _short(self, value: sympy.Expr) -> sympy.Expr:
        return self._notation.shortened(value) if self._notation else value

    def _symbol(self, letter: str, place: Count | Metric) -> Math:
        if not self._notation:
            return Math(letter)
        if self._is_other_total(place):
            index = self._notation.classes.get(place.job_class or "")
            return Math(f"{letter}_{{#1}}", f"system,{index}" if index else "system")
        return self._notation.symbol(letter, place.station, place.job_class)

    def _is_other_total(self, place: Count | Metric) -> bool:
        """Whether it is the system's, and differs from that of a station that has no subscript."""
        subscripts = self._notation.stations if self._notation and not place.station else {}
        metric = getattr(place, "metric", "queue_length")
        with suppress(ExactQNError):
            for station in (name for name, subscript in subscripts.items() if not subscript):
                if not self._is_served_rate(Metric(metric, station)):
                    whole = self._solution._metric(metric, None, place.job_class)
                    return bool(whole != self._solution._metric(metric, station, place.job_class))
        return False

    def _is_over_classes(self, part: Metric) -> bool:
        """Steps work class by class, so such a total has none of its own."""
        return bool(
            self._notation and len(self._notation.layout.classes) > 1 and not part.job_class
        )

    def _is_served_rate(self, part: Metric) -> bool:
        """Whether this throughput leaves out jobs that enter, as Little's law must not."""
        if not (self._notation and part.metric == "throughput" and part.station):
            return False
        return self._notation.layout.centers[part.station].patience is not None

    def _legend(self, derived: Collection[str]) -> Iterator[Block]:
        """What the letters mean that no step has introduced."""
        meanings: list[tuple[Inline, str]] = [
            (Math(LETTERS[metric]), _WORDS[metric])
            for metric in dict.fromkeys(self._lettered)
            if metric in _WORDS and metric not in derived
        ]
        for one in self._variables:
            if not isinstance(one, str) and one not in self._told and one in self._written:
                words = _RANDOM_WORDS.get(getattr(one, "metric", ""), "the number of jobs")
                place = f" at {one.station}" if self._has_subscript(one.station) else ""
                place = " in all" if self._is_other_total(one) else place
                meanings.append((self._random(one), words + place))
        parts: list[Inline] = []
        for at, (name, words) in enumerate(meanings):
            before = "Let " if at == 0 else " and " if at == len(meanings) - 1 else ", "
            parts += [before, name, " " if at else " be ", words]
        if parts:
            yield Paragraph(*parts, ".")
        if self._times and "quantile" in self.kinds:
            yield Paragraph(
                "A quantile is the time at which the tail has fallen to 1 less its level."
            )

    @property
    def _written(self) -> set[Variable]:
        """The random quantities whose letters are shown, and are new."""
        return {
            variable
            for question in (one.question for one in self._answers)
            for part in question.parts.values()
            if isinstance(part, Statistic) and self._state_of(part, question) is None
            for symbol, variable in question.variables.items()
            if part.formula.has(symbol) and not self._is_counted(variable)
        }

    def _has_subscript(self, station: str | None) -> bool:
        return bool(self._notation and self._notation.stations.get(station or ""))

    def _random(self, variable: Count | Metric) -> Math:
        letter = RANDOM_LETTERS[variable.metric] if isinstance(variable, Metric) else "n"
        return self._symbol(letter, variable)

    def _names(self, question: Question) -> dict[sympy.Symbol, Inline]:
        names: dict[sympy.Symbol, Inline] = {
            symbol: symbol if isinstance(variable, str) else self._random(variable)
            for symbol, variable in question.variables.items()
        }
        for placeholder, part in question.parts.items():
            if isinstance(part, Metric):
                names[placeholder] = self._metric_name(part)
            elif (jobs := self._state_of(part, question)) is not None:
                names[placeholder] = state_probability(jobs)
            elif part.level is not None:
                inside = (written(one, names) for one in (part.formula, part.level))
                names[placeholder] = Math(r"\mathrm{quantile}(#1, #2)", *inside)
            else:
                shown = _CERTAINTIES.get(part.formula) or written(part.formula, names)
                names[placeholder] = Math(rf"{_STATISTICS[part.kind]}\left(#1\right)", shown)
        return names

    def _metric_name(self, part: Metric) -> Inline:
        place = f" at {part.station}" if self._has_subscript(part.station) else ""
        of_class = f", class {part.job_class}" if part.job_class else ""
        if not self._notation:
            return Math("#1", str(part).replace("_", " "))
        if self._is_served_rate(part):
            return Math("#1", SERVED + place + of_class)
        if part.metric in LETTERS:
            self._lettered.append(part.metric)
            return self._symbol(LETTERS[part.metric], part)
        return Math("#1", part.metric.replace("_", " ") + place + of_class)

    def _is_counted(self, variable: Variable) -> bool:
        """Whether it is the n of the P_n that the steps have worked out."""
        if not (self._notation and self._notation.counted and isinstance(variable, Count)):
            return False
        is_alone = len(self._notation.layout.centers) == 1
        return is_alone or variable.station == self._notation.counted

    def _state_of(self, part: Statistic, question: Question) -> sympy.Expr | None:
        """The k for which this is P_k. Books write P_0 for any single queue."""
        if part.kind != "P" or not isinstance(part.formula, sympy.Eq) or not self._notation:
            return None
        count, jobs = question.variables.get(part.formula.lhs), part.formula.rhs
        if not (isinstance(count, Count) and jobs.is_Integer and jobs >= 0):
            return None
        is_lone = len(self._notation.layout.centers) == 1 and count.job_class is None
        return jobs if self._is_counted(count) or (is_lone and jobs == 0) else None

    def _sums(
        self, part: Statistic, question: Question, names: Mapping[sympy.Symbol, Inline]
    ) -> list[Inline]:
        """A statistic of the numbers of jobs, in the letters of the steps."""
        is_said = self._state_of(part, question) == 0 and self._notation and self._notation.counted
        if part.kind == "P" and not is_said and (formula := self._by_tails(part.formula, question)):
            return [formula]
        inside = [one for one in question.variables if part.formula.has(one)]
        is_of_count = len(inside) == 1 and self._is_counted(question.variables[inside[0]])
        if not is_of_count or self._state_of(part, question) is not None:
            return []
        assert self._notation and self._notation.counted
        solution, shown = cast(Solution, self._solution), as_factor(part.formula, names)
        return sums_over_states(part, inside[0], shown, solution, self._notation.counted)

    def _by_tails(self, event: sympy.Basic, question: Question) -> Inline | None:
        """From the tail of each station in the event, if they are independent."""
        if (notation := self._notation) is None:
            return None
        factors: dict[str, Inline | None] = {}
        for clause in event.args if isinstance(event, sympy.And) else [event]:
            count = question.variables.get(getattr(clause, "lhs", None))
            if count is None or isinstance(count, str) or count.job_class:
                return None
            centers = notation.layout.centers
            station = count.station or (next(iter(centers)) if len(centers) == 1 else "")
            if station not in notation.tails or station in factors or count in self._times:
                return None
            if not count.station and centers[station].copies != 1:
                return None
            # Some jobs wait only once every server has one.
            busy = 0 if isinstance(count, Count) else centers[station].servers
            if clause.rhs in question.own_symbols.values():
                whole = sympy.Symbol(clause.rhs.name, integer=True, nonnegative=True)
                clause = clause.func(clause.lhs, whole, evaluate=False)
            factors[station] = by_tail(clause, notation.tails[station], busy)
        if None in factors.values() or (len(factors) > 1 and not notation.layout.is_open):
            return None
        is_several = len(factors) > 1
        return times(
            *(bracketed(one, is_several and " - " in plain(one)) for one in factors.values())
        )

    def _whole(self, answer: Worked, names: Mapping[sympy.Symbol, Inline]) -> Equation:
        formula = answer.question.formula
        is_short = all(map(excerpts.is_worth_working, answer.parts.values()))
        put_in = [written(formula, answer.parts)] if is_short and answer.parts else []
        return Equation(written(formula, names), *put_in, WithDecimal(self._short(answer.value)))
