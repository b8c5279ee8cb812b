"""A rule model's balance equation with its variables as symbols, region by region."""

from collections.abc import Iterator
from itertools import islice

import sympy

from exactqn.display.document import Block, Equation, Heading, Math, Paragraph, listed, said
from exactqn.formulas.tidy import present
from exactqn.model.rules.rules import Rules, system_of
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import added
from exactqn.verification.regions.region import Region, as_relation
from exactqn.verification.rules.proof import Proof
from exactqn.verification.verdict import ProductFormVerdict

_MOST_REGIONS_SHOWN = 9


def region_steps(rules: Rules, verdict: ProductFormVerdict) -> Iterator[Block]:
    """Nothing if the states were listed."""
    invariants, system = verdict._subject.invariants, system_of(rules)
    if invariants is None:
        return
    yield Heading("All the states")
    if invariants:
        yield Paragraph("The start has ", *listed(invariants), ", and no rule changes that.")
    yield said(
        "Keep the variables as symbols, and divide the equation by those factors of $w(s)$ that "
        "are never 0. Only ratios of neighbouring weights are left, and each is one formula in "
        "each of a few regions. There is a term for each way into the state, and for each rule "
        "that fires in it."
    )
    counts = [*system.variable_symbols, *(one for one in system.symbols.values() if one.is_integer)]
    proof = Proof(system, verdict.formula, verdict.model_conditions, invariants)
    regions = list(islice(proof.by_region(), _MOST_REGIONS_SHOWN + 1))
    for region, *flows in regions[:_MOST_REGIONS_SHOWN]:
        bounds = _bounds(region, counts)
        yield Paragraph("Where ", *listed(bounds), ":") if bounds else Paragraph("In every state:")
        for side, terms in zip(("in", "out"), flows, strict=True):
            written = [present(term, verdict.model_conditions) for term in terms]
            total = present(sympy.Add(*terms), verdict.model_conditions)
            steps = [total] if sympy.Add(*written) == total else [added(written), total]
            name = Math(rf"\text{{flow {side}}}")
            yield Equation(name, *(["too long to print"] if excerpts.is_long(total) else steps))
    if len(regions) > _MOST_REGIONS_SHOWN:
        yield Paragraph("The two agree in these regions, and likewise in all the others.")
    else:
        yield Paragraph("The two agree in every region.")


def _bounds(region: Region, variables: list[sympy.Symbol]) -> list[sympy.Basic]:
    """The region's equalities, and those inequalities in the variables that add to them."""
    fixed = region.equalities
    bounds = [sympy.Eq(one, fixed[one], evaluate=False) for one in sympy.ordered(fixed)]
    rows = sorted(region.inequalities, key=lambda row: sympy.default_sort_key(row.margin))
    for row in rows.copy():
        others = [one for one in rows if one != row]
        is_implied = Region(others).decides(row)
        if is_implied or not sympy.expand(row.margin.xreplace(fixed)).has(*variables):
            rows = others if is_implied else rows
        else:
            bounds.append(as_relation(row.margin, sympy.Lt if row.is_strict else sympy.Le))
    return bounds
