"""The symbols of a derivation, and formulas with a model's values put in."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import sympy

from exactqn.arithmetic.exact import Number, exact
from exactqn.display.document import Inline, Math, WithDecimal
from exactqn.display.plain import plain
from exactqn.formulas.tidy import present
from exactqn.model.layout import Layout

LITTLE = {"response_time": "queue_length", "waiting_time": "waiting_jobs"}
"""A mean time, and the mean number of jobs from which Little's law gives it."""
LETTERS = {
    **{metric: f"<{metric}>" for metric in (*LITTLE, *LITTLE.values(), "throughput")},
    **{
        f"{word}_probability": rf"{{P_{{\mathrm{{{word}}}}}}}"
        for word in ("wait", "loss", "abandon")
    },
    "busy_period": "{E[T_b]}",
    "utilization": "U",
    "demand": "D",
    "visits": "V",
    "normalizing_constant": "G",
}
"""For each metric. The reader's notation fills in those in angle brackets."""
RANDOM_LETTERS = {
    "waiting_time": "{T_q}",
    "response_time": "T",
    "busy_period": "{T_b}",
    "waiting_jobs": "{n_q}",
}
"""For the random quantity whose mean is this metric."""

_SHORT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_ ]{0,11}")
_OWN_SUBSCRIPTS = ("q", "e", "w")  # as in L_q
_MOST_TERMS_WRITTEN_OUT = 12


class Notation:
    """Stations and classes are subscripts under their own names, or numbered if those are unfit.

    `meanings` records what each symbol handed out stands for, so that a symbol of the user's with
    the same name is a clash only if it stands for something else.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.stations = _subscripts(list(layout.centers))
        queues = [name for name, center in layout.centers.items() if not center.is_delay]
        is_repair_model = layout.is_closed and len(queues) == 1 and len(layout.centers) == 2
        self.default = (
            "operations" if len(layout.centers) == 1 or is_repair_model else "performance"
        )
        if len(layout.centers) == 1 and layout.is_open:
            self.stations = dict.fromkeys(layout.centers, "")
        self.classes = _subscripts(list(layout.classes)) if layout.has_classes else {"": ""}
        self.users_symbols = set(layout.symbols.values())
        self.meanings: dict[str, sympy.Expr | None] = {}
        self.denominator: sympy.Expr | None = None
        self.is_from_states = False
        """Whether the steps listed the states of a chain."""
        self.chains: list[str] = []
        """The names of the closed chains whose constants the steps work out."""
        self.counted: str | None = None
        """The station for whose jobs the steps have worked out P_n."""
        self.asked: Collection[str] = layout.centers
        """The stations whose queues the questions are about; all of them without questions."""
        self.tails: dict[str, Callable[[sympy.Expr], Inline | None]] = {}
        """For some stations, P(n ≥ k) in the letters of the steps, or None for that k."""
        self.formulas: dict[tuple[str, str], Inline] = {}
        """The same for a metric at a station."""
        self.longest: int | None = None
        """The characters past which a result is left to the general formulas of the steps."""
        self.shortened: Callable[[sympy.Expr], sympy.Expr] = lambda value: value
        """Writes a long result in terms of what the steps have named, such as G(N)."""

    def symbol(
        self,
        letter: str,
        station: str | None = None,
        job_class: str | None = None,
        meaning: sympy.Expr | None = None,
    ) -> Math:
        r"""Such as D_cpu, for the letter `D`, ρ_cpu for `\rho`, or Q_cpu for `<queue_length>`."""
        indices = [self.stations.get(station or ""), self.classes.get(job_class or "")]
        given = [index for index in indices if index]
        name = "_".join([letter.lstrip("\\"), *given])
        self.meanings[name] = self.meanings.get(name) or meaning
        subscript = ",".join(f"#{place + 1}" for place in range(len(given)))
        return Math(f"{letter}_{{{subscript}}}" if given else letter, *given)

    def result(self, value: sympy.Expr) -> Inline:
        """With its decimal, or over G if that is the name of its denominator."""
        top, bottom = sympy.fraction(value)
        return Math(r"\frac{#1}{G}", top) if bottom == self.denominator else WithDecimal(value)

    def value(self, number: Number | sympy.Expr) -> sympy.Expr:
        number = exact(number) if isinstance(number, sympy.Expr) else number
        return present(number, self.layout.conditions)


def _subscripts(names: list[str]) -> dict[str, str]:
    if all(_SHORT_NAME.fullmatch(name) and name not in _OWN_SUBSCRIPTS for name in names):
        return {name: name for name in names}
    return {name: str(number) for number, name in enumerate(names, 1)}


def joined(separator: str, parts: Sequence[Any]) -> Math:
    return Math(separator.join(f"#{place + 1}" for place in range(len(parts))), *parts)


def added(terms: Iterable[Any]) -> Inline:
    """The sum as it stands, not worked out. The middle of a long one is left out."""
    kept = [term for term in terms if term != 0]
    if len(kept) > _MOST_TERMS_WRITTEN_OUT:
        kept[3:-1] = [Math(r"\cdots")]
    if not kept:
        return sympy.S.Zero
    signed = [kept[0]]
    for term in kept[1:]:
        is_negative = isinstance(term, sympy.Expr) and term.as_coeff_Mul()[0].is_negative
        signed.append(Math("- #1", enclosed(-term)) if is_negative else Math("+ #1", term))
    return joined(" ", signed)


def times(*factors: Any) -> Inline:
    """The product as it stands, without its factors of 1."""
    kept = [factor for factor in factors if factor != 1] or [sympy.S.One]
    if len(kept) == 1:
        return kept[0]
    rest = (
        Math(r" \, #1", factor) if _may_abut(factor) else Math(r" \cdot #1", enclosed(factor))
        for factor in kept[1:]
    )
    return joined("", [enclosed(kept[0]), *rest])


def _may_abut(factor: Any) -> bool:
    """Whether it can follow another factor with no dot: `4 z` can be read, but `4 2^N` cannot."""
    if not isinstance(factor, Math) or factor.template.startswith(r"\frac"):
        return False
    return not plain(factor).lstrip()[0].isdigit() or factor.template.startswith(r"\left")


def enclosed(value: Any) -> Any:
    """In brackets if it is a sum or is negative."""
    if isinstance(value, sympy.Expr) and (value.is_Add or value.as_coeff_Mul()[0].is_negative):
        return Math(r"\left(#1\right)", value)
    return value


def power(base: sympy.Expr, exponent: Any) -> Inline:
    if exponent == 1 or base == 1:
        return base
    is_plain = base.is_Symbol or (base.is_Integer and base > 0)
    return Math("#1^{#2}" if is_plain else r"\left(#1\right)^{#2}", base, exponent)


def to_the(letter: Math, exponent: sympy.Expr) -> Math:
    return letter if exponent == 1 else Math("#1^{#2}", letter, exponent)


def flat(value: Any) -> Any:
    """A fraction with a slash, to stand inside another fraction."""
    if not isinstance(value, sympy.Expr) or value.is_Add:
        return value
    top, bottom = sympy.fraction(value)
    if bottom == 1:
        return value
    return Math(
        "#1/#2" if not (bottom.is_Add or bottom.is_Mul) else r"#1/\left(#2\right)",
        enclosed(top),
        bottom,
    )


def over(top: Any, bottom: Any) -> Inline:
    return top if bottom == 1 else Math(r"\frac{#1}{#2}", flat(top), flat(bottom))


def one_minus(value: Any) -> Math:
    return Math("1 - #1", enclosed(flat(value)))
