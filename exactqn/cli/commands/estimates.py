"""The commands that bound or approximate a solution."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import exactqn as qn
from exactqn.cli.options import Shared, on_a_model

if TYPE_CHECKING:
    from exactqn.cli.destination import Destination


@on_a_model()
def bounds(
    shared: Shared,
    kind: Annotated[
        str, Option(metavar="NAME", help="balanced, asymptotic or kingman.")
    ] = "balanced",
) -> None:
    """Bounds on throughput and response time."""
    network, destination = _start(shared)
    destination.render(qn.bounds(network, kind)._document())


@on_a_model()
def approximate(
    shared: Shared,
    method: Annotated[
        str, Option(metavar="NAME", help="schweitzer, kingman or allen-cunneen.")
    ] = "schweitzer",
    iterations: Annotated[
        int | None, Option(metavar="K", help="Stop at the K-th iterate, and give it exactly.")
    ] = None,
    tolerance: Annotated[
        str | None, Option(metavar="VALUE", help="Stop when no queue length changes by this much.")
    ] = None,
) -> None:
    """An approximation, with its true error where that is cheap."""
    network, destination = _start(shared)
    result = qn.approximate(network, method, iterations, tolerance, shared.force)
    destination.render(result._document())


def _start(shared: Shared) -> tuple["qn.Network", "Destination"]:
    model, destination = shared.start()
    if not isinstance(model, qn.Network):
        raise qn.ModelError("a rule model has no stations to bound or approximate; use solve")
    return model, destination
