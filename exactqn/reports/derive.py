"""Worked solutions, step by step."""

from collections.abc import Iterable
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from exactqn.analysis.approximate.approximation import METHODS as APPROXIMATIONS
from exactqn.analysis.approximate.approximation import approximate
from exactqn.analysis.approximate.kingman import TwoMomentApproximation
from exactqn.analysis.bounds import bounds
from exactqn.analysis.questions.answers import Answers
from exactqn.analysis.solve import solve
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable, Document, render
from exactqn.errors import ModelError
from exactqn.model.names import brief, read_keyword
from exactqn.model.stated import Stated
from exactqn.reports.style.derivation import styled_steps
from exactqn.reports.worked import methods
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.solvers.choice import METHODS as SOLVING_METHODS
from exactqn.verification.verify import verify_product_form

METHODS = (*SOLVING_METHODS, "verify", "bounds", *APPROXIMATIONS)

for _module in iter_modules(methods.__path__, f"{methods.__name__}."):
    import_module(_module.name)


class Derivation(Displayable):
    """A worked solution. It prints as text, and shows as mathematics in Jupyter."""

    def __init__(self, steps: Worked, notation: Any = None, where: Any = None) -> None:
        self._steps = steps._replace(
            blocks=list(steps.blocks), symbols=list(steps.symbols), meanings=dict(steps.meanings)
        )
        self._notation, self._where = notation, where
        blocks = styled_steps(self._steps, notation, where)
        self._content = Document(steps.title, blocks, abridged=True)

    def latex(self, fragment: bool = False) -> str:
        r"""A whole document for pdflatex, or a `fragment` for `\input` that names its packages."""
        return render(self._content, "latex", standalone=not fragment)

    def markdown(self) -> str:
        """Markdown with `$` mathematics, and without the pictures."""
        return render(self._content, "markdown")

    def __repr__(self) -> str:
        return f"<Derivation: {self._content.title}>"

    def _repr_latex_(self) -> None:
        """Prose reads better as Markdown, however short it is."""

    def _document(self) -> Document:
        return self._content

    def _restyled(self, notation: Any, where: Any) -> "Derivation":
        return Derivation(self._steps, notation or self._notation, where or self._where)


def derive(
    network: Any,
    method: str = "auto",
    digits: int | None = None,
    force: bool = False,
    *,
    model: bool = True,
    metrics: str | Iterable[str] | None = None,
    notation: Any = None,
    where: Any = None,
) -> Derivation:
    """The model, each general formula, the same with the model's values, and the result.

    For a network or a rule model, `method`, `digits` and `force` are as in `solve`; `method` may
    also be "verify", "bounds" or an approximation. In place of a model it takes a chain, or the
    result of `solve`, `distribution`, `optimize`, `verify_product_form`, `bounds` or
    `approximate`, and shows how that came about.

    `metrics` is a question or a list of them: only what they need is worked out, and the
    derivation ends with them. `notation` is "operations" (L, Lq, W, Wq; the default for one
    station), "performance" (X, R, Q, D), or a mapping such as {"L": "N"} that overrides single
    symbols. `where` gives abbreviations for the results, such as "rho = lambda/mu".
    `model=False` leaves out the statement of the model, for a text that has given it already.

    >>> import exactqn as qn
    >>> steps = qn.derive(qn.queue("M/M/1"), metrics="Lq", where="rho = lambda/mu")
    >>> "L_q = rho^2/(1 - rho)" in str(steps)
    True
    """
    method = read_keyword(method, METHODS, "method")
    options = Options(model, _questions(metrics))
    if isinstance(network, Stated):
        result = _run(network, method, digits, force)
    elif method != "auto" or digits is not None:
        raise ModelError(
            f"'method' and 'digits' need a Network, not a {type(network).__name__}; leave them out"
        )
    else:
        result = network
    if options.questions and not isinstance(result, Answers | TwoMomentApproximation):
        raise ModelError(
            "'metrics' goes with a model that is solved exactly, or by two moments; leave it out"
        )
    with spending(force):
        return Derivation(worked(result, options), notation, where)


def _questions(metrics: Any) -> tuple[str, ...]:
    is_list = isinstance(metrics, Iterable) and not isinstance(metrics, str)
    questions = tuple(metrics) if is_list else () if metrics is None else (metrics,)
    if not all(isinstance(one, str) for one in questions):
        raise ModelError(f"'metrics' takes questions as text, such as 'Lq', not {brief(metrics)}")
    return questions


def _run(model: Any, method: str, digits: int | None, force: bool) -> Any:
    if method in SOLVING_METHODS:
        return solve(model, method, digits, force)
    if digits is not None:
        raise ModelError(f"the method '{method}' takes no digits; leave them out")
    if method == "verify":
        return verify_product_form(model, force=force)
    return bounds(model) if method == "bounds" else approximate(model, method, force=force)
