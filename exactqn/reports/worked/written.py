"""A question's formula as it was asked, with letters or values in the places of its parts."""

from collections.abc import Mapping
from typing import Any

import sympy

from exactqn.display.document import Math
from exactqn.formulas.text import ordered_factors, ordered_terms
from exactqn.reports.worked.notation import enclosed, joined, over, times

_RELATIONS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge"}


def written(formula: sympy.Basic, names: Mapping[sympy.Symbol, Any]) -> Any:
    """The formula with a name or a value in the place of some symbols, and nothing worked out."""
    if formula in names:
        return names[formula]
    if formula.free_symbols.isdisjoint(names):
        return formula
    parts = [written(part, names) for part in formula.args]
    if formula.is_Relational:
        return Math(f"#1 {_RELATIONS.get(formula.rel_op, formula.rel_op)} #2", *parts)
    if isinstance(formula, sympy.And | sympy.Or):
        inner = map(bracketed, parts, (not part.is_Relational for part in formula.args))
        return joined(rf" \text{{ {type(formula).__name__.lower()} }} ", list(inner))
    if formula.is_Add:
        signed = [
            Math("- #1", as_factor(-term, names))
            if term.could_extract_minus_sign()
            else Math("+ #1" if index else "#1", enclosed(written(term, names)))
            for index, term in enumerate(ordered_terms(formula))
        ]
        return joined(" ", signed)
    if formula.is_Mul or (formula.is_Pow and formula.exp.is_negative):
        top, bottom = sympy.fraction(formula)
        if bottom != 1:
            return over(written(top, names), written(bottom, names))
        return times(*(as_factor(factor, names) for factor in ordered_factors(formula)))
    if formula.is_Pow:
        is_plain = isinstance(parts[0], Math) and formula.base.is_Symbol
        return Math("{#1}^{#2}", bracketed(parts[0], not is_plain), parts[1])
    return Math(r"#1\left(#2\right)", type(formula).__name__.lower(), joined(", ", parts))


def as_factor(formula: sympy.Expr, names: Mapping[sympy.Symbol, Any]) -> Any:
    shown = written(formula, names)
    return bracketed(shown, formula.is_Add) if isinstance(shown, Math) else enclosed(shown)


def bracketed(shown: Any, is_needed: bool) -> Any:
    return Math(r"\left(#1\right)", shown) if is_needed else shown
