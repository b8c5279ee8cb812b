"""The command that shows a model's Markov chain."""

from typing import Annotated

from typer import Option

import exactqn as qn
from exactqn.cli.options import Digits, MaxJobs, Shared, on_a_model

Times = Annotated[
    list[str] | None,
    Option("--time", metavar="T", help="Show the probabilities at time T. May be repeated."),
]
Until = Annotated[
    str | None,
    Option("--until", metavar="EVENT", help='Show the time until an event, such as "jobs == 3".'),
]
Start = Annotated[
    str | None,
    Option("--start", metavar="EVENT", help="Start in the one state in which the event holds."),
]


@on_a_model()
def chain(
    shared: Shared,
    time: Times = None,
    until: Until = None,
    start: Start = None,
    digits: Digits = None,
    max_jobs: MaxJobs = None,
) -> None:
    """The Markov chain and its stationary distribution, or its way in time.

    Shows the states, the generator and the balance equations too. With both --until and --time,
    gives the probability that the event has come by then.
    """
    from exactqn.reports.results.chain import chain_document, passage_document, transient_document

    network, destination = shared.start()
    result = qn.markov_chain(network, max_jobs=max_jobs, force=shared.force)
    if until is not None:
        destination.render(passage_document(result, until, time or [], start, digits))
    elif time:
        destination.render(transient_document(result, time, start, digits))
    else:
        destination.render(chain_document(result, start, digits))
