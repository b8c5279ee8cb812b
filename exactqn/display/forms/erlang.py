"""Erlang's B and C by name, in place of the incomplete gamma function that they come from.

For a whole c, Γ(c + 1, a) = aᶜ·e⁻ᵃ/B(c, a), and B = (c − a)·C/(c − a·C). Putting these in is an
identity, so the value stays the same; it is kept only where it reads better.
"""

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.formulas.spelling import unused_name
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import present

_FURTHEST_SHIFT = 4
_LONGER_BY_NAME = 1.6  # a known function is worth some length
_LARGEST_BASE = 10**9


class ErlangB(sympy.Function):
    """B(c, a): the share of calls that c servers lose under the offered load a."""


class ErlangC(sympy.Function):
    """C(c, a): the share of calls that wait for one of c servers under the offered load a."""


# The names by which the formula language reads them back.
ErlangB.__name__, ErlangC.__name__ = "erlang_b", "erlang_c"

DEFINITIONS: dict[type, tuple[str, str, str]] = {
    ErlangB: (
        r"B(c, a) = (a^{c}/c!) / \sum_{k=0}^{c} a^{k}/k!",
        "erlang_b(c, a) = (a^c/c!)/(1 + a + a^2/2! + ... + a^c/c!)",
        "Erlang's loss formula",
    ),
    ErlangC: (
        r"C(c, a) = (a^{c}/c!) / \left(a^{c}/c! + (1 - a/c) \sum_{k=0}^{c-1} a^{k}/k!\right)",
        "erlang_c(c, a) = (a^c/c!)/(a^c/c! + (1 - a/c)*(1 + a + ... + a^(c - 1)/(c - 1)!))",
        "Erlang's delay formula",
    ),
}
"""Each as LaTeX, as plain text, and by its name."""


def with_erlang_functions(value: sympy.Expr) -> sympy.Expr:
    """The shorter of its forms in B and in C, or the value if neither helps."""
    gammas = value.atoms(sympy.uppergamma)
    loads = {gamma.args[1] for gamma in gammas}
    counts = {gamma.args[0].as_coeff_Add()[1] for gamma in gammas}
    if len(loads) != 1 or len(counts) != 1:
        return value
    (load,), (servers,) = loads, counts
    shifts = {gamma: gamma.args[0] - servers for gamma in gammas}
    is_near = all(one.is_Integer and abs(one) <= _FURTHEST_SHIFT for one in shifts.values())
    if not (is_near and servers.is_integer and servers.is_positive and load.is_positive):
        return value
    loss, delay = sympy.Dummy("B", positive=True), sympy.Dummy("C", positive=True)
    if not all(shift >= 0 for shift in shifts.values()):
        return value  # Going further down would divide by c − 1, which may be 0.
    last = load**servers * sympy.exp(-load)
    in_loss = value.xreplace(
        {gamma: last * _scaled(shift, servers, load, loss) for gamma, shift in shifts.items()}
    )
    in_loss = _with_prime_bases(sympy.expand_power_base(in_loss))
    in_delay = in_loss.xreplace({loss: (servers - load) * delay / (servers - load * delay)})
    # They only turn the brackets, so that each is positive in a stable queue.
    likely = [load < servers, 10 * servers * loss < load, 10 * delay < 1]
    names = {loss: ErlangB(servers, load), delay: ErlangC(servers, load)}
    forms = list(_forms(in_loss, loss, likely))
    if _needs_spare_servers(value, servers, load):
        forms += _forms(in_delay, delay, likely)
    best = min((_named(form, names) for form in forms), key=lambda form: len(to_text(form)))
    if sympy.numer(best).has(sympy.factorial(servers)) and (plain := _by_sum(best, servers, load)):
        return plain
    # With an exponential left over, B or C would hide nothing.
    allowance = 1 if best.has(sympy.exp) else _LONGER_BY_NAME
    return best if len(to_text(best)) < allowance * len(to_text(value)) else value


def _named(form: sympy.Expr, names: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """sympy would multiply 2·(1 − B) out on the way."""
    coefficient, rest = _with_numbers(form).as_coeff_Mul()
    if rest.is_Add and coefficient != 1:
        return sympy.Mul(coefficient, rest.xreplace(names), evaluate=False)
    return coefficient * rest.xreplace(names)


def _by_sum(value: sympy.Expr, servers: sympy.Expr, load: sympy.Expr) -> sympy.Expr | None:
    """A multiple of B·c! or C·c! is one of P₀, which books give by its sum, and B or C from it."""
    index = sympy.Symbol(unused_name("n", value.free_symbols), integer=True)
    term = sympy.Pow(load, index) / sympy.factorial(index)
    full = sympy.expand_power_base(load**servers) / sympy.factorial(servers)
    waiting = sympy.Pow(load, servers) / (sympy.factorial(servers) * (1 - load / servers))
    totals = {
        ErlangB: (full, sympy.Sum(term, (index, 0, servers))),
        ErlangC: (full / (1 - load / servers), sympy.Sum(term, (index, 0, servers - 1)) + waiting),
    }
    for function, (weight, total) in totals.items():
        rest = value / function(servers, load)
        if not rest.has(ErlangB, ErlangC):
            factor = _with_prime_bases(sympy.expand_power_base(rest * weight))
            return _with_numbers(present(factor, [load < servers])) / total
    return None


def _scaled(shift: int, servers: sympy.Expr, load: sympy.Expr, loss: sympy.Expr) -> sympy.Expr:
    """Γ(c + shift, a)/(aᶜ·e⁻ᵃ), by Γ(s + 1, a) = s·Γ(s, a) + aˢ·e⁻ᵃ."""
    ratio = (1 / loss - 1) / servers
    for step in range(shift):
        ratio = (servers + step) * ratio + load**step
    return ratio


def _needs_spare_servers(value: sympy.Expr, servers: sympy.Expr, load: sympy.Expr) -> bool:
    """Whether c − a stands in the value: C is a probability only where that is positive."""
    spare = sympy.fraction(sympy.together(servers - load))[0]
    pairs = (one for one in value.atoms(sympy.Add) if len(one.args) == 2)
    return any(not (one / spare).cancel().has(sympy.Add) for one in pairs)


def _forms(value: sympy.Expr, name: sympy.Symbol, likely: list[sympy.Basic]) -> list[sympy.Expr]:
    """As one fraction, and with the part that is free of B or C apart: a + C·a/(c − a)."""
    whole = present(value, likely)
    if sympy.fraction(whole)[1].has(name):
        return [whole]
    free = exact(whole.xreplace({name: sympy.S.Zero}))
    apart = present(free, likely) + present(exact(whole) - free, likely)
    # μ·(1 − B) is a character longer than μ − μ·B, and reads better.
    return [whole, apart] if len(to_text(apart)) + 4 < len(to_text(whole)) else [whole]


def _with_prime_bases(value: sympy.Expr) -> sympy.Expr:
    """6ⁿ must cancel against 2ⁿ·3ⁿ, but sympy would merge those again: each prime gets a name."""
    split = {
        power: sympy.Mul(
            *(
                sympy.UnevaluatedExpr(prime) ** (count * power.exp)
                for prime, count in sympy.factorrat(power.base).items()
            )
        )
        for power in value.atoms(sympy.Pow)
        if power.base.is_Rational
        and not power.exp.is_Number
        and 0 < power.base.p * power.base.q < _LARGEST_BASE
    }
    return value.xreplace(split)


def _with_numbers(value: sympy.Expr) -> sympy.Expr:
    """The primes as numbers again."""
    return value.xreplace({one: one.args[0] for one in value.atoms(sympy.UnevaluatedExpr)})
