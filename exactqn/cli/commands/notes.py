"""The commands that write lecture notes: worked solutions and pictures."""

from typing import Annotated

from typer import Option

import exactqn as qn
from exactqn.cli.options import Digits, MaxJobs, Notation, Shared, Where, on_a_model


@on_a_model("latex (the default), pdf, markdown, table, json or csv.")
def derive(
    shared: Shared,
    method: Annotated[
        str,
        Option(
            metavar="NAME", help="auto, convolution, mva, ctmc, verify, bounds or an approximation."
        ),
    ] = "auto",
    metrics: Annotated[
        list[str] | None,
        Option("--metric", metavar="QUESTION", help="Work out just this, such as Lq. Repeatable."),
    ] = None,
    notation: Notation = None,
    where: Where = None,
    fragment: Annotated[
        bool, Option("--fragment", help="LaTeX for \\input, without a preamble.")
    ] = False,
    digits: Digits = None,
) -> None:
    """The worked solution, as a PDF, a LaTeX document or Markdown."""
    from exactqn.cli.inputs import with_settings

    formats = ("latex", "markdown", "table", "json", "csv")
    network, destination = shared.start(formats, metrics)
    metrics = with_settings(metrics or [], shared.settings)
    derivation = qn.derive(
        network, method, digits, shared.force, metrics=metrics, notation=notation, where=where
    )
    if destination.format == "latex":
        destination.write(derivation.latex(fragment=fragment))
    else:
        destination.render(derivation._document())


@on_a_model("tikz (the default), pdf, dot or svg.")
def diagram(
    shared: Shared,
    of_chain: Annotated[
        bool, Option("--chain", help="Draw the states of the Markov chain instead.")
    ] = False,
    max_jobs: MaxJobs = None,
    standalone: Annotated[
        bool, Option("--standalone", help="Put the TikZ picture in a whole LaTeX document.")
    ] = False,
) -> None:
    """A picture of the network, or of its states."""
    from exactqn.cli.destination import mention
    from exactqn.display.document import caveats

    formats = ("tikz", "latex", "dot", "svg")
    network, destination = shared.start(formats)
    if max_jobs is not None and not of_chain:
        raise qn.ModelError("--max-jobs cuts the Markov chain, so it goes with --chain")
    subject = (
        qn.markov_chain(network, max_jobs=max_jobs, force=shared.force) if of_chain else network
    )
    language = "tikz" if destination.format in ("latex", "pdf") else destination.format
    standalone = standalone or destination.format == "pdf"
    destination.write(
        qn.diagram(subject, format=language, standalone=standalone, force=shared.force)
    )
    if isinstance(subject, qn.MarkovChain):
        mention(caveats("The rates assume", subject.conditions, subject.notes))
