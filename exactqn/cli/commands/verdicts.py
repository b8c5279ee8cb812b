"""The commands that judge a claim, and exit with 1 if it fails."""

from typing import Annotated

import typer
from typer import Option

import exactqn as qn
from exactqn.cli.options import Shared, on_a_model

CLAIM_FAILED = 1


@on_a_model()
def verify(
    shared: Shared,
    factors: Annotated[
        list[str] | None,
        Option(
            "--candidate",
            metavar="STATION=FORMULA",
            help="A station's factor in your own product form, in terms of jobs. May be repeated. "
            "For rules, one formula in the variables.",
        ),
    ] = None,
) -> None:
    """Prove or refute product form. Exits 1 if it is refuted."""
    from exactqn.cli.inputs import read_assignments, with_settings

    network, destination = shared.start()
    candidate: dict[str, str] | str | None
    if isinstance(network, qn.Network):
        candidate = read_assignments(factors, "--candidate", "'cpu=(1/2)^jobs'") or None
    elif len(factors or ()) > 1:
        raise qn.ModelError("a rule model's --candidate is one formula in its variables")
    else:
        (candidate,) = with_settings(factors, shared.settings) if factors else (None,)
    verdict = qn.verify_product_form(network, candidate=candidate, force=shared.force)
    destination.render(verdict._document())
    if verdict.status == "refuted":
        raise typer.Exit(CLAIM_FAILED)


@on_a_model()
def check(shared: Shared) -> None:
    """Judge the model's expect rows. Exits 1 if one is wrong."""
    network, destination = shared.start()
    verdicts = qn.check(network, force=shared.force)
    destination.render(verdicts._document())
    if verdicts.status == "wrong":
        raise typer.Exit(CLAIM_FAILED)
