"""Rule models and proofs."""

from exactqn.budget.spending import Limit

_SMALLER = "narrow the ranges of the variables"
_DIGITS = "give every symbol a number, and ask for digits (--digits)"

VARIABLES = Limit("the variables of a rule model", 500, "variables", is_fixed=True)
RULES = Limit("the rules of a model", 5_000, "rules", is_fixed=True)
EXACT_STATES = Limit(
    "a rule model's chain, exactly", 25_000, "states", f"ask for digits (--digits), or {_SMALLER}"
)
SYMBOLIC_STATES = Limit(
    "a rule model's chain with symbols", 5_000, "states", f"give the symbols numbers, or {_SMALLER}"
)
IRRATIONALS = Limit(
    "the different irrational numbers in the rates, exactly", 6, "irrational parts", _DIGITS
)
IRRATIONALS_OF_ONE_VARIABLE = Limit(
    "the same, for one variable that moves by 1", 10, "irrational parts", _DIGITS
)
STATES = Limit("a rule model's chain, to `digits`", 1_100_000, "states", _SMALLER)
STATES_WITHOUT_BOUND = Limit(
    "a chain with an infinite range that only its rules keep finite",
    10_000,
    "states",
    "give each variable a finite range",
    is_fixed=True,
)
ENTRIES = Limit(
    "the size of a listed chain", 40_000_000, "transitions, or states × variables", _SMALLER
)
VALUE = Limit("a variable in a listed state", 10**18, "in size", is_fixed=True)
PIECES = Limit(
    "the formulas that a rate or a question takes in turn as a variable grows", 2_000, "formulas"
)


REGIONS = Limit(
    "a proof for a rule model; past it the verdict is `checked`",
    4_000,
    "regions",
    "give some of the ranges an end",
)


SMALL_PROOF = Limit(
    "a proof for a network's counts, or that a formula is 0; past it the verdict is `checked`",
    600,
    "regions",
    is_fixed=True,
)
