"""The commands that search the values of symbols."""

from typing import Annotated

from typer import Argument, Option

import exactqn as qn
from exactqn.cli.options import Digits, Shared, on_a_model


@on_a_model()
def find(
    shared: Shared,
    name: Annotated[str, Argument(metavar="NAME", help="The symbol to solve for.")],
    condition: Annotated[
        str, Argument(metavar="CONDITION", help="As in 'Wq == 1' or 'loss_probability <= 1%'.")
    ],
    digits: Digits = None,
) -> None:
    """The values of a symbol that meet a condition; of counts, the least."""
    from exactqn.analysis.search.find import find
    from exactqn.cli.inputs import require_unset, with_settings

    network, destination = shared.start(questions=[condition])
    require_unset([name], shared.settings)
    (condition,) = with_settings([condition], shared.settings)
    destination.render(find(network, name, condition, digits, shared.force)._document())


@on_a_model()
def optimize(
    shared: Shared,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=VALUES",
            help="As in c=1..20 or mu=1,2,4; p=0..1 is an interval unless p is a count. "
            "May be repeated.",
        ),
    ],
    minimize: Annotated[
        str | None, Option(metavar="QUESTION", help="As in '12*c + 30*Lq'.")
    ] = None,
    maximize: Annotated[str | None, Option(metavar="QUESTION", help="As in throughput.")] = None,
    subject_to: Annotated[
        list[str] | None, Option(metavar="CONDITION", help="As in 'Wq <= 1/2'. May be repeated.")
    ] = None,
    steps: Annotated[bool, Option("--steps", help="Show how the optimum is found.")] = False,
    digits: Digits = None,
) -> None:
    """The values of symbols at which a question is least or greatest."""
    from exactqn.analysis.search.optimize import optimize
    from exactqn.cli.inputs import read_ranges, with_settings

    if (minimize is None) == (maximize is None):
        raise qn.ModelError("give one question, with either --minimize or --maximize")
    texts = [minimize or maximize or "", *(subject_to or ())]
    network, destination = shared.start(questions=[*texts, *over])
    objective, *conditions = with_settings(texts, shared.settings)
    optimum = optimize(
        network,
        None if minimize is None else objective,
        None if maximize is None else objective,
        read_ranges(over, shared.settings, network),
        conditions,
        digits,
        force=shared.force,
    )
    destination.render((qn.derive(optimum) if steps else optimum)._document())
