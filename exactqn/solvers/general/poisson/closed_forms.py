"""Short sums for the plain queue with constant or gamma service, for which inversion is long."""

import math

import sympy

from exactqn.arithmetic.exact import ZERO, Exact, Number, exact, free_symbols
from exactqn.budget.general_queues import CONSTANT_SERVICES, RECURSION_JOBS
from exactqn.distributions.elementary import only_at
from exactqn.distributions.law import Law, Value
from exactqn.distributions.setting import decay, lift, tidy
from exactqn.formulas.spelling import unused_name


class ConstantServiceTime(Law):
    """Erlang's (1909) waiting time of M/D/1, for a service time D:

    P(W ≤ t) = (1 − λD)·Σ (λ(kD − t))^k/k!·exp(λ(t − kD)), over the whole k from 0 to t/D.
    """

    def __init__(self, rate: Exact, service: Exact, is_response: bool) -> None:
        self._rate, self._service = rate, service
        self._shift = service if is_response else ZERO

    def pmf(self, x: sympy.Expr) -> Value:
        return only_at(x, self._shift, 1 - self._rate * self._service)

    def survival(self, x: sympy.Expr) -> Value:
        return 1 - self._below(exact(x) - self._shift)

    def pdf(self, x: sympy.Expr) -> Value:
        wait = exact(x) - self._shift
        now, before = self._below(wait), self._below(wait - self._service)
        rate = tidy(self._rate) if isinstance(now, sympy.Basic) else self._rate
        return rate * (now - before)

    def _below(self, wait: Exact) -> Value:
        rate, service, last = self._rate, self._service, sympy.floor(tidy(wait / self._service))
        if not last.is_Integer:
            taken = free_symbols(rate) | free_symbols(service) | free_symbols(wait)
            index = sympy.Symbol(unused_name("k", taken), integer=True, nonnegative=True)
            exponent = tidy(rate * (exact(index) * service - wait))
            term = exponent**index * sympy.exp(-exponent) / sympy.factorial(index)
            # Below 0 the sum must be empty, and sympy would count a reversed range backwards.
            last = last if last.is_nonnegative else sympy.Max(last, -1)
            return tidy(1 - rate * service) * sympy.Sum(term, (index, 0, last))
        CONSTANT_SERVICES.check(int(last), "this distribution function")
        total: Number = ZERO
        for count in range(int(last) + 1):
            exponent = lift(rate * (count * service - wait))
            total = total + exponent**count * decay(exponent) / math.factorial(count)
        return (1 - rate * service) * total


def gamma_service_jobs(load: sympy.Expr, shape: sympy.Expr, jobs: int, at_most: bool) -> sympy.Expr:
    """The probability of so many jobs, or of `at_most` so many. Constant service has shape ∞.

    The generating function is (1 − ρ)·(1 − z)·Σ z^j/A(z)^j, where 1/A(z) is
    (1 + ρ(1 − z)/shape)^shape, or its limit exp(ρ(1 − z)). Each power has binomial coefficients.
    """
    RECURSION_JOBS.check(jobs, "this probability")

    share = None if shape is sympy.oo else tidy(exact(load) / exact(shape + load))

    def coefficient(power: int, index: int) -> sympy.Expr:
        """Of z^index in 1/A(z)^power, over that of z^0."""
        if index < 0:
            return sympy.S.Zero
        if share is None:
            return (-power * load) ** index / sympy.factorial(index)
        ways = sympy.Mul(*(shape * power - step for step in range(index))) / sympy.factorial(index)
        return ways * (-share) ** index

    terms = []
    for power in range(jobs + 1):
        first = sympy.exp(power * load) if share is None else (1 + load / shape) ** (shape * power)
        terms.append(first * coefficient(power, jobs - power))
        if not at_most:
            terms.append(-first * coefficient(power, jobs - power - 1))
    return (1 - load) * sympy.Add(*terms)
