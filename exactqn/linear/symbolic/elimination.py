"""The null vector of a sparse generator of polynomials, by fraction-free elimination."""

from flint import fmpz_mpoly

from exactqn.arithmetic.progress import track
from exactqn.linear.balance import Rates, balance_equations

_FEW_VARIABLES = 12


def eliminate(rates: Rates[fmpz_mpoly], most_work: float) -> list[fmpz_mpoly] | None:
    """Coprime polynomial weights x with x·Q = 0, for an irreducible generator Q.

    Each state's balance equation in turn is used to remove that state from the others, in the
    order that makes the fewest new entries (Markowitz, 1957). Each changed equation is divided by
    the greatest common divisor of its entries, so they stay no larger than minors of Q.

    The work is counted in terms of polynomials. It cannot be known beforehand, so it is forecast
    after each step, and the answer is None as soon as the forecast passes `most_work`.
    """
    context = next(iter(rates[0].values())).context()
    zero = context.constant(0)
    equations = balance_equations(rates)
    plan, last = _plan(equations)
    entries_left = sum(entries for _, _, entries in plan)
    # In many variables few terms of a product coincide, so it has nearly the square of the terms.
    growth = 1.5 if context.nvars() <= _FEW_VARIABLES else 1.8
    work = 0.0
    for pivot, users, entries in track(plan, "Solving the balance equations"):
        for user in users:
            size = max(map(len, equations[pivot].values())) + len(equations[user][user])
            cost = size**growth
            work += cost * entries / len(users)
            if work + cost * entries_left > most_work:
                return None
            equations[user] = _without(pivot, equations[user], equations[pivot])
        entries_left -= entries
    weights = {last: context.constant(1)}
    for pivot, _, _ in reversed(plan):
        rate_out = equations[pivot].pop(pivot)
        flow_in = -sum((entry * weights[state] for state, entry in equations[pivot].items()), zero)
        common = flow_in.gcd(rate_out)
        scale = rate_out / common
        if not scale.is_one():
            weights = {state: weight * scale for state, weight in weights.items()}
        weights[pivot] = flow_in / common
    return [weights[state] for state in range(len(rates))]


def _plan(equations: Rates[fmpz_mpoly]) -> tuple[list[tuple[int, list[int], int]], int]:
    """Each pivot with the equations that it changes and their entries; and the state left over."""
    rows = {state: set(equation) - {state} for state, equation in enumerate(equations)}
    users: dict[int, set[int]] = {state: set() for state in rows}
    for state, row in rows.items():
        for other in row:
            users[other].add(state)
    # Counting the states already merged into each keeps the degrees low for as long as possible.
    merged = dict.fromkeys(rows, 1)
    plan = []
    while len(rows) > 1:
        pivot = min(rows, key=lambda state: len(rows[state]) * len(users[state]) * merged[state])
        row, changed = rows.pop(pivot), users.pop(pivot)
        for other in row:
            users[other] = (users[other] | changed) - {pivot, other}
        for user in changed:
            rows[user] = (rows[user] | row) - {pivot, user}
            merged[user] = max(merged[user], merged[pivot]) + 1
        if len(rows) == 1:
            changed = set()  # the last equation follows from the others
        plan.append((pivot, sorted(changed), sum(len(rows[user]) + 1 for user in changed)))
    return plan, next(iter(rows))


def _without(
    pivot: int, equation: dict[int, fmpz_mpoly], pivot_equation: dict[int, fmpz_mpoly]
) -> dict[int, fmpz_mpoly]:
    common = equation[pivot].gcd(pivot_equation[pivot])
    own, other = pivot_equation[pivot] / common, -equation[pivot] / common
    result = {state: entry * own for state, entry in equation.items() if state != pivot}
    for state, entry in pivot_equation.items():
        if state != pivot:
            result[state] = result.get(state, 0) + entry * other
    return dict(zip(result, without_common_factor(list(result.values())), strict=True))


def without_common_factor(polynomials: list[fmpz_mpoly]) -> list[fmpz_mpoly]:
    divisor, *rest = sorted(polynomials, key=len)
    for polynomial in rest:
        if divisor.is_one():
            return polynomials
        divisor = divisor.gcd(polynomial)
    return [polynomial / divisor for polynomial in polynomials]
