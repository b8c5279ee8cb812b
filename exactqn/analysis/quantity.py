"""A metric together with the place and class that it is asked for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import sympy

from exactqn.analysis.mean_metrics import MeanMetrics
from exactqn.analysis.questions.answers import Answers
from exactqn.errors import UndefinedError
from exactqn.model.layout import Layout, of_class
from exactqn.model.metrics import METRICS
from exactqn.model.questions.question import metric_or_question, put_values, read_question
from exactqn.model.questions.vocabulary import BOOK_NAMES, Vocabulary

Result = MeanMetrics | Answers
Values = Mapping[str, sympy.Expr]

NO_VALUES: Values = MappingProxyType({})


@dataclass(frozen=True)
class Quantity:
    metric: str
    station: str | None = None
    job_class: str | None = None
    jobs: sympy.Expr | None = None
    """Only for a marginal."""

    @property
    def is_question(self) -> bool:
        """Whether `metric` is the text of a question, and not the name of a metric."""
        return self.metric not in (*METRICS, "marginal", "normalizing_constant")

    def __str__(self) -> str:
        count = "" if self.jobs is None else f"({self.jobs})"
        place = "" if self.station is None else f" at '{self.station}'"
        return f"{self.metric}{count}{place}{of_class(self.job_class or '')}"

    @property
    def heading(self) -> str:
        """For people: "queue length at cpu (batch)"."""
        words = self.metric if self.is_question else in_words(self.metric)
        words += f" at {self.station}" if self.station else ""
        return f"{words} ({self.job_class})" if self.job_class else words

    @property
    def label(self) -> str:
        """For programs: `utilization[cpu]`, or `queue_length[cpu:batch]`."""
        place = (self.station or "") + (f":{self.job_class}" if self.job_class else "")
        return f"{self.metric}[{place}]" if place else self.metric

    def value(self, solution: Result, values: Values = NO_VALUES) -> sympy.Expr:
        """`values` are those of symbols that a question may name, and the model no longer has."""
        if self.is_question or not hasattr(solution, self.metric):
            return solution.evaluate(put_values(self.question(), values))  # type: ignore[union-attr]
        if self.metric == "normalizing_constant":
            return getattr(solution, self.metric)()
        counts = {} if self.jobs is None else {"jobs": self.jobs}
        return getattr(solution, self.metric)(self.station, job_class=self.job_class, **counts)

    def question(self) -> str:
        """A book's name with a station or a class is a call."""
        places = {"station": self.station, "class": self.job_class}
        names = [f"{key}={_written(name)}" for key, name in places.items() if name is not None]
        return f"{self.metric}({', '.join(names)})" if names else self.metric

    def value_if_defined(self, solution: Result, values: Values = NO_VALUES) -> sympy.Expr | None:
        try:
            return self.value(solution, values)
        except UndefinedError:
            return None

    def record(self) -> dict[str, str | None]:
        """The keys by which JSON names it."""
        return {"metric": self.metric, "station": self.station, "class": self.job_class}


def read_metrics(given: Iterable[object], vocabulary: Vocabulary, values: Values) -> list[str]:
    """A network's metrics, which may go by the books' names, and questions that are valid."""
    metrics = []
    for text in map(metric_or_question, given):
        if vocabulary.layout and text in BOOK_NAMES and text not in (*vocabulary.symbols, *values):
            metrics.append(BOOK_NAMES[text])
        elif text == "throughput" and vocabulary.rules:
            metrics += throughputs_of(vocabulary.rules)
        else:
            if not (vocabulary.layout and text in METRICS):
                read_question(put_values(text, values), vocabulary)
            metrics.append(text)
    return list(dict.fromkeys(metrics))


def throughputs_of(rules: Iterable[str]) -> list[str]:
    """The question for each name of a rule."""
    return [f"throughput({_written(name)})" for name in dict.fromkeys(rules)]


def _written(name: str) -> str:
    return name if name.isidentifier() else f"'{name}'" if '"' in name else f'"{name}"'


def places_of(question: str, stations: Sequence[str]) -> Sequence[str | None]:
    """A question names its own stations, but P0 takes those that are chosen, as a metric does."""
    return stations if question == "P0" and stations else [None]


def in_words(metric: str) -> str:
    return metric.replace("_", " ")


def classes_apart(layout: Layout, station: str | None) -> list[str]:
    """The classes that get rows of their own in a report on the station, or on the system."""
    if station is None:
        return list(layout.classes) if len(layout.chains) > 1 else []
    return list(layout.centers[station].service) if len(layout.classes) > 1 else []
