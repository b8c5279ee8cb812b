"""The lower incomplete gamma function in balls, at any order."""

import flint
from flint import acb, arb

_HIGHEST_ORDER_FOR_FLINT = 500


def lower_gamma(order: arb, argument: arb) -> arb:
    """γ(a, x) for a, x > 0, at a cost that does not grow with a.

    flint's own loses every bit once a is in the thousands and x is not far above it. Near a and
    beyond, Γ(a) − Γ(a, x) cancels little. Far below a, the series Σ xᵏ/(a·(a + 1)·…·(a + k)) falls
    faster than (3/4)ᵏ. In between, a change of variable gives

        γ(a, x) = xᵃ·exp(−x)·∫ exp(−(a − x)·t − x·(exp(−t) − 1 + t)) dt   over t > 0,

    whose integrand is below exp(−(a − x)·t), which bounds the tail.
    """
    if order < _HIGHEST_ORDER_FOR_FLINT:
        return argument.gamma_lower(order)
    bits, gap = flint.ctx.prec, order - argument
    if not (gap > 0 and order * (order / argument).log() - gap > bits // 4):
        return order.gamma() - argument.gamma_upper(order)
    if 4 * argument < 3 * order:
        term, total = 1 / order, arb(0)
        for step in range(1, 5 * bits // 2):
            total, term = total + term, term * argument / (order + step)
        return argument**order * (-argument).exp() * (total + arb(0, (4 * term).upper()))

    def integrand(scaled: acb, _: bool) -> acb:
        time = scaled / gap
        return (-scaled - argument * time * time * (-time).hypgeom_1f1(1, 3) / 2).exp()

    integral = acb.integral(integrand, 0, bits).real + arb(0, arb(-bits).exp())
    return argument**order * (-argument).exp() * integral / gap


def gamma_between(order: arb, low: arb, high: arb) -> arb:
    """γ(a, high) − γ(a, low). Far above a both are nearly Γ(a), so their tails are subtracted."""
    if low > 2 * order:
        return low.gamma_upper(order) - high.gamma_upper(order)
    return lower_gamma(order, high) - lower_gamma(order, low)
