"""Formulas.

Past one of these a formula is bad input, so they raise ModelError, and `force` lifts none.
"""

from functools import partial

from exactqn.budget.spending import Limit
from exactqn.errors import ModelError

_limit = partial(Limit, is_fixed=True, error=ModelError)

LENGTH = _limit("a formula's text, or a number's digits", 5_000_000, "characters")
OPERATORS = _limit("its operators, or its characters beyond ASCII", 200_000, "signs")
SYMBOLS = _limit("its symbols", 2_000, "symbols")
BRACKETS = _limit("brackets or powers inside one another", 100, "levels")
DEPTH = _limit("its operations inside one another, once it is simplified", 60, "levels")
PARTS = _limit("a formula written out, once `parameters` are put in", 1_000_000, "parts")
# Parameters that are written in one another can double in size at each step.
PARTS_OF_A_VALUE = _limit(
    "a formula given as a symbol's value", 20_000, "parts", "give some of its symbols values"
)
POWER_DIGITS = _limit(
    "a power, factorial or binomial coefficient, a symbol counting as one digit; ten times as much "
    "with values put in by `subs`, as for the next two",
    100_000,
    "digits",
)
ALL_DIGITS = _limit("all the operations of one formula together", 2_000_000, "digits")
IRRATIONAL_POWER = _limit("a power of an irrational sum", 10_000, "in the exponent")
POWER_TERMS = _limit("a power of a sum, multiplied out", 1_000_000, "terms")
RADICAND = _limit("the numbers under a root", 500, "digits")
ROOT_SIZE = _limit("those digits times the root's index", 5_000, "digits")
EXPONENT = _limit("an argument of `exp` or `uppergamma`", 10**18, "in size")
EXPANDED_TERMS = _limit("`uppergamma` and `binomial`, where they are written out", 1_000, "terms")
HARD_TERMS = _limit(
    "the same, for an order that is not a positive integer, or an irrational top", 20, "terms"
)
CHOICES = _limit("the arguments of `min` or `max` that are not rational", 30, "formulas")
COMPARED_POWER = _limit(
    "a power in a root, `log`, `min`, `max` or comparison", 50, "in the exponent"
)
SUMMED_TERMS = _limit("a `sum` or `product` between numbers", 10_000, "terms")
NAMED_ROOTS = _limit("the polynomial of `rootof` or `rootsum`", 300, "roots")
KENDALL_LENGTH = _limit("a queue in Kendall's notation", 200, "characters")
