"""The arguments and options that several commands share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from exactqn.cli.destination import Destination
    from exactqn.model.kinds import Model

Command = Callable[..., None]

Digits = Annotated[
    int | None,
    Option("--digits", metavar="D", help="Give D proved digits instead of exact values."),
]
Metrics = Annotated[
    list[str] | None,
    Option(
        "--metric",
        metavar="QUESTION",
        help="Show only this metric, or a question such as Lq or 'P(jobs > 3)'. May be repeated.",
    ),
]
Stations = Annotated[
    list[str] | None,
    Option("--station", metavar="NAME", help="Show only this station. May be repeated."),
]
MaxJobs = Annotated[
    int | None,
    Option("--max-jobs", metavar="N", help="Cut an open network's chain at N jobs."),
]


Notation = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="operations or performance; or one symbol, as in L=N."),
]
Where = Annotated[
    list[str] | None,
    Option(metavar="NAME=FORMULA", help='An abbreviation, such as "rho = lambda/mu".'),
]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        readable=False,
        help="Write to FILE, whose extension sets the default format.",
    ),
]


@dataclass
class Shared:
    """What every command on a model takes."""

    model: Annotated[
        str,
        Argument(
            metavar="MODEL",
            help="A TOML, JSON or JMVA file, of a network or of rules; - for standard input; "
            "a queue such as M/M/2; or the name of a bundled example.",
        ),
    ]
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Give a symbol a value. May be repeated."),
    ] = None
    symbolic: Annotated[
        bool, Option("--symbolic", help="Drop the model's parameters, to get formulas.")
    ] = False
    force: Annotated[bool, Option("--force", help="Lift the limits on the size of the work.")] = (
        False
    )
    output: Output = None
    format: str | None = None

    def start(
        self, formats: Sequence[str] = (), questions: Iterable[str] | None = None
    ) -> tuple["Model", "Destination"]:
        """The model and the destination. --set may also give values to names in `questions`."""
        from exactqn.cli.destination import FORMATS, Destination, protect_model
        from exactqn.cli.inputs import read_named_model

        protect_model(self.output, self.model)
        destination = Destination(self.output, self.format, formats or FORMATS)
        return read_named_model(
            self.model, self.settings, self.symbolic, questions or ()
        ), destination


def on_a_model(
    formats: str = "table (the default), json, csv, latex, markdown or pdf.",
) -> Callable[[Command], Command]:
    """Makes the fields of `Shared` options of a command, which gets them as its first argument."""

    def decorate(command: Command) -> Command:
        model, *shared, format = signature(Shared).parameters.values()
        choice = Annotated[str | None, Option("--format", metavar="FORMAT", help=formats)]
        _, *own = signature(command).parameters.values()
        parameters = [model, *own, *shared, format.replace(annotation=choice)]

        def run(**given: Any) -> None:
            command(Shared(**{one.name: given.pop(one.name) for one in fields(Shared)}), **given)

        # typer reads both the signature and the annotations.
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        vars(run)["__signature__"] = Signature(parameters)
        return run

    return decorate
