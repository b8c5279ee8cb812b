"""The transforms of one FCFS server with Poisson arrivals, in batches, that may go off or fail.

Batches of size X come at rate λ. A job's completion time C is its service with the repairs during
it (Gaver, 1962), and ρ = λ·E[X]·E[C] is the share of the time spent in completions. When service
resumes after the station was empty, Y jobs are present. A capital with an argument is a transform,
and σ(z) = λ·(1 − X(z)). By the decomposition of Fuhrmann and Cooper (1985), the jobs present are
those of the queue that never goes off, plus those present at a moment outside a completion:

    (1 − ρ)·(1 − z)·C(σ)/(C(σ) − z)  ·  E[X]·(1 − Y(z))/(E[Y]·(1 − X(z))).

The first factor is the formula of Pollaczek and Khinchine. Means cost a few operations, and a
threshold N with vacations or batches about N² more.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import current_precision
from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Number,
    RationalFunction,
    as_exact,
    exact,
    free_symbols,
)
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.general_queues import (
    EXACT_STEPS,
    EXACT_TIME_THRESHOLD,
    SYMBOLIC_STEPS,
    THRESHOLD,
    TIME_THRESHOLD,
)
from exactqn.distributions.law import Law
from exactqn.distributions.setting import in_balls
from exactqn.errors import UnsupportedError, located
from exactqn.formulas.tidy import Conditions
from exactqn.model.inputs.batch import Batch
from exactqn.model.inputs.duration import Duration
from exactqn.model.layout import Center
from exactqn.solvers.general.poisson.threshold import shortfall
from exactqn.solvers.general.transforms.jets import (
    Formula,
    Jet,
    ahead_in_batch,
    expand,
    of_batch,
    of_time,
)
from exactqn.solvers.general.transforms.roots import busy_period


@dataclass(frozen=True)
class Server:
    rate: Exact
    """Of batches."""
    batch: Batch | None
    service: Law
    center: Center
    _walks: dict[int, series.Series] = field(default_factory=dict, init=False)

    @property
    def batch_mean(self) -> Exact:
        return exact(self.batch.mean) if self.batch else ONE

    @cached_property
    def stretch(self) -> Exact:
        """The mean completion time over the mean service time."""
        failure = self.center.breakdown
        return 1 + exact(failure.rate * failure.repair.mean) if failure else ONE

    @cached_property
    def load(self) -> Exact:
        return self.rate * self.batch_mean * as_exact(self.service.mean()) * self.stretch

    @property
    def vacation(self) -> Duration | None:
        """None also if it is exponential: what is left of it at the threshold is then a setup."""
        vacation = self.center.vacation
        return None if vacation is None or vacation.is_exponential else vacation

    def completion(self, s: Jet) -> Jet:
        return of_time(self.service, s + self._failures(s))

    def repairs(self, s: Jet) -> Jet:
        """Of the time for which a job is interrupted."""
        return of_time(self.service, self._failures(s))

    def _failures(self, s: Jet) -> Jet:
        failure = self.center.breakdown
        return (1 - of_time(failure.repair.law, s)) * exact(failure.rate) if failure else s * 0

    def _exponent(self, z: Jet) -> Jet:
        """σ(z), which turns the transform of a time into that of the jobs arriving during it."""
        return (1 - of_batch(self.batch, z)) * self.rate

    def _start_up(self, s: Jet) -> Jet:
        """Of the time from reaching the threshold, or ending the last vacation, to serving."""
        result = s * 0 + 1
        for pause in (self.center.setup, None if self.vacation else self.center.vacation):
            result = result * of_time(pause.law, s) if pause else result
        return result

    def _step(self, z: Jet) -> Jet:
        """Of the jobs that come between two looks at the queue."""
        if self.vacation:
            return of_time(self.vacation.law, self._exponent(z))
        return of_batch(self.batch, z)

    def restart(self, z: Jet) -> Jet:
        """Y(z). Only the shape of 1 − Y counts, so a lone vacation that finds no job may count."""
        return self._reached(z) * self._start_up(self._exponent(z))

    def _reached(self, z: Jet) -> Jet:
        """Of the jobs present when the start-up begins."""
        threshold, batch = self.center.threshold, self.batch
        if threshold == 1 and not (self.vacation and self.center.setup):
            return self._step(z)
        if not self.vacation and (batch is None or batch.is_geometric):
            # What a geometric batch has left at the threshold is a batch of the same law.
            return z.power(threshold) / ((1 - z) * self.batch_mean + z)
        return 1 - (1 - self._step(z)) * self._looks(z)

    def _looks(self, z: Jet) -> Jet:
        return z.inside(series.shifted(self._walk(), z.terms[0], len(z))) if z.terms else z

    def _walk(self) -> series.Series:
        """The mean number of looks that find 0, 1, 2… jobs, for each count below the threshold."""
        threshold, key = self.center.threshold, current_precision() if in_balls() else 0
        if key not in self._walks:
            with located("the jobs that the server finds when it starts depend on whole laws"):
                if not threshold.is_Integer:
                    raise UnsupportedError(f"give the 'threshold' {threshold} a number")
                THRESHOLD.check(int(threshold), "the 'threshold'")
                admit_steps(expand(self._step, ZERO, 1), int(threshold), "the 'threshold'")
                self._walks[key] = expand(
                    lambda z: (z * 0 + 1) / (1 - self._step(z)), ZERO, int(threshold)
                )
        return self._walks[key]

    def restart_mean(self) -> Number:
        return expand(self.restart, ONE, 2)[1]

    def while_off(self, z: Jet) -> Jet:
        """Of the jobs present at a moment outside a completion."""
        if not self.center.switches_off:
            return z * 0 + 1
        scale = self.batch_mean / self.restart_mean()
        return (1 - self.restart(z)) / (1 - of_batch(self.batch, z)) * scale

    def starts_at_once(self) -> Number:
        """The chance that service begins at the moment when an empty station gets a batch."""
        center, batch = self.center, self.batch
        if center.vacation or (center.setup and center.setup.kind != "discrete"):
            return ZERO
        ready = center.setup.law.atom() if center.setup else ONE
        if center.threshold == 1:
            return ready
        if batch is None:
            return ZERO
        if batch.is_geometric:
            return ready * Jet((1 - 1 / exact(batch.mean),)).power(center.threshold - 1).terms[0]
        return ready * exact(batch.at_least(int(center.threshold)))

    def empty(self) -> Number:
        """The probability of no job."""
        return (1 - self.load) * expand(self.while_off, ZERO, 1)[0]

    def wait_probability(self) -> Number:
        """Only the first of a batch that finds no job, and starts the server, goes straight in."""
        starts = self.starts_at_once()
        return ONE if starts == 0 else 1 - self.empty() * starts / self.batch_mean

    def departures(self, z: Jet) -> Jet:
        """(1 − z)·C(σ)/(C(σ) − z), in a form whose series at 0 has no terms that cancel."""
        if z.is_at(0) and len(z) == 1:
            return z + 1
        during = self.completion(self._exponent(z))
        return during / (1 - (1 - during) / (1 - z))

    def jobs(self, z: Jet) -> Jet:
        return self.departures(z) * (1 - self.load) * self.while_off(z)

    def waiting_jobs(self, z: Jet) -> Jet:
        """Without breakdowns."""
        idle = self.while_off(z) * (1 - self.load)
        return idle + (self.jobs(z) - idle) / z

    def delay(self, s: Jet) -> Jet:
        """Of the time until a job's service begins."""
        job = self.completion(s)
        plain = s / (s - self._exponent(job)) * (1 - self.load)
        if self.center.threshold != 1:
            return self._delay_with_threshold(s, job, plain)
        # Whole batches wait as single jobs would, and leave behind those that came meanwhile.
        off = self._of_whole_batches.while_off(1 - s / self.rate)
        return plain * off * ahead_in_batch(self.batch, job)

    @cached_property
    def _of_whole_batches(self) -> "Server":
        return replace(self, batch=None)

    def _delay_with_threshold(self, s: Jet, job: Jet, plain: Jet) -> Jet:
        """The sum over what a job finds: a server that is off, one starting up, or a completion."""
        idle, ahead = 1 - self.load, ahead_in_batch(self.batch, job)
        starting = self._reached(job) * self._jobs_during(self._start_up, s, job)
        early = self._start_up(s) * self._before_start_up(s, job) + starting
        waiting = early * (idle / self.restart_mean())
        if is_zero(self.load):
            return waiting
        return waiting + self.while_off(job) * (plain - idle) * ahead

    def _jobs_during(self, pause: Formula, s: Jet, job: Jet) -> Jet:
        """Summed over the jobs that come in a pause: of its rest, and of those before in it."""
        exponent = self._exponent(job)
        batches = (pause(s) - pause(exponent)) / (exponent - s) * self.rate
        return batches * ahead_in_batch(self.batch, job) * self.batch_mean

    def _before_start_up(self, s: Jet, job: Jet) -> Jet:
        """The same for the whole time off."""
        threshold, vacation = self.center.threshold, self.vacation.law if self.vacation else None
        if not (self.batch or vacation):
            gap = (s * 0 + 1) / (s / self.rate + 1)
            return (gap.power(threshold) - job.power(threshold)) / (gap - job)
        looks = self._walk()
        is_heavy = any(isinstance(one, RationalFunction) for one in looks) and not in_balls()
        limit = EXACT_TIME_THRESHOLD if is_heavy else TIME_THRESHOLD
        limit.check(len(looks), "with this 'threshold', the distribution")
        sizes = expand(partial(of_batch, self.batch), ZERO, len(looks))
        if vacation:
            in_a_step = self._jobs_during(partial(of_time, vacation), s, job)
        else:
            in_a_step = ahead_in_batch(self.batch, job) * self.batch_mean
        return self._looks(job) * in_a_step - shortfall(s, job, self.rate, sizes, looks, vacation)

    @property
    def knows_busy_period(self) -> bool:
        return not self.vacation and (self.center.threshold == 1 or not self.batch)

    def busy_period(self, s: Jet, conditions: Conditions) -> Jet:
        """Each batch starts a period of its own, and so does each that comes before service."""
        threshold = self.center.threshold
        plain = busy_period(
            lambda x: of_batch(self.batch, self.completion(x)), self.rate, s, conditions
        )
        result = plain * self._start_up(s + (1 - plain) * self.rate)
        return (
            result
            if threshold == 1
            else result * (plain / (s / self.rate + 1)).power(threshold - 1)
        )

    def degree(self, of_counts: bool) -> int | None:
        """A bound on the degree of the transforms; for counts, None unless they are rational."""
        center, batch = self.center, self.batch
        times = [
            *center.service.values(),
            center.vacation,
            center.setup,
            center.pauses.get("repair"),
        ]
        sizes = [_degree(one) for one in times]
        largest = sympy.S.One if batch is None or batch.is_geometric else batch.largest
        if of_counts and not all(one is None or one.is_phase_type for one in times):
            return None
        total = (sum(sizes[:-1]) * (1 + sizes[-1]) + 1) * largest * center.threshold
        return int(total) if total.is_Integer else None if of_counts else 1


def admit_steps(first: Sequence[Number], steps: int, work: str) -> None:
    """Refuse a long exact recursion that starts from numbers that are not rational."""
    for number in first:
        if isinstance(number, RationalFunction):
            is_heavy = free_symbols(number) and not number.ring.has_only_symbols
            (SYMBOLIC_STEPS if is_heavy else EXACT_STEPS).check(steps, work)


def _degree(time: Duration | None) -> sympy.Expr:
    return sympy.S.Zero if time is None else time.phase_count or sympy.S.One
