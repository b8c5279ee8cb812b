"""The calls by which a network's solution, or a rule model's, answers questions."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy

from exactqn.analysis.questions.answerer import Answerer
from exactqn.analysis.questions.derivative import derivative_of
from exactqn.analysis.questions.evaluation import answer
from exactqn.budget.spending import spending
from exactqn.model.questions.question import Question, read_question
from exactqn.model.stated import vocabulary_of


class Answers(Answerer):
    """Gives `evaluate` and `derivative` to a solution that supplies what `Answerer` lists."""

    def evaluate(self, question: str) -> sympy.Expr:
        """The value of a formula in the model's metrics, the chances of events, and symbols.

        With `digits`, those of the whole formula are proved.

        Args:
            question: Such as "Lq", "P(jobs(cpu) > 3)", "quantile(response_time, 0.95)" or
                "12*c + 30*Lq". docs/guides/questions.md describes the language.

        >>> import exactqn as qn
        >>> solution = qn.solve(qn.queue("M/M/2", arrival_rate=3, service_rate=2))
        >>> solution.evaluate("P0"), solution.evaluate("P(jobs > 3)")
        (1/7, 81/224)
        """
        kept = self.__dict__.setdefault("_answers", {})
        key = (question, self.digits) if isinstance(question, str) else None
        if key not in kept:
            kept[key] = answer(self, read_question(question, vocabulary_of(self._model)))
        return kept[key]

    def derivative(self, question: str, name: str | sympy.Symbol) -> sympy.Expr:
        """The derivative of a question in one symbol.

        Args:
            question: As for `evaluate`.
            name: The symbol. If it has a value in `parameters`, the derivative is taken there.

        >>> import exactqn as qn
        >>> solution = qn.solve(qn.queue("M/M/1", arrival_rate=1))
        >>> solution.derivative("W", "mu")
        -1/(mu - 1)**2
        """
        with spending(self._force):
            return derivative_of(self, question, name)


class Worked(NamedTuple):
    """A question, the value of each of its parts, and its own."""

    question: Question
    parts: Mapping[sympy.Symbol, sympy.Expr]
    value: sympy.Expr


def worked(solution: Answers, text: str) -> Worked:
    question = read_question(text, vocabulary_of(solution._model))
    parts = {one: answer(solution, question, one) for one in question.parts}
    return Worked(question, parts, solution.evaluate(text))
