"""The commands that solve a model, once or at many values."""

from pathlib import Path
from typing import Annotated

from typer import Option

import exactqn as qn
from exactqn.cli.options import Digits, Metrics, Notation, Shared, Stations, Where, on_a_model


@on_a_model()
def solve(
    shared: Shared,
    method: Annotated[str, Option(metavar="NAME", help="auto, convolution, mva or ctmc.")] = "auto",
    digits: Digits = None,
    metrics: Metrics = None,
    stations: Stations = None,
    exact: Annotated[
        bool, Option("--exact", help="Show every exact value in full, however long.")
    ] = False,
    notation: Notation = None,
    where: Where = None,
) -> None:
    """The metrics, or the answers to questions."""
    from dataclasses import replace

    from exactqn.analysis.quantity import read_metrics
    from exactqn.cli.inputs import read_settings
    from exactqn.model.stated import vocabulary_of
    from exactqn.reports.results.solution import answers_document
    from exactqn.reports.style.restyle import restyled

    if exact and digits is not None:
        raise qn.ModelError("--exact and --digits ask for opposite things; remove one")
    network, destination = shared.start(questions=metrics)
    values = read_settings(shared.settings)
    asked = read_metrics(metrics or (), vocabulary_of(network), values)
    solution = qn.solve(network, method=method, digits=digits, force=shared.force)
    at_a_glance = destination.format == "table" and not exact and not asked
    document = answers_document(solution, asked, stations or (), values, at_a_glance)
    document = restyled(document, notation, where, solution.conditions)
    destination.render(replace(document, in_full=exact))


@on_a_model()
def sweep(
    shared: Shared,
    variations: Annotated[
        list[str],
        Option(
            "--vary",
            metavar="NAME=VALUES",
            help="As in N=1..20, p=0.1..0.9:0.2 or lambda=1,3/2,2. May be repeated.",
        ),
    ],
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", readable=False, help="Also draw a plot, as .png, .pdf or .svg."),
    ] = None,
    digits: Digits = None,
    metrics: Metrics = None,
    stations: Stations = None,
) -> None:
    """Solve at many values of the model's symbols."""
    from exactqn.cli.destination import check_output_path
    from exactqn.cli.inputs import read_settings, read_variations
    from exactqn.display.plot import optional_module
    from exactqn.formats.output import replacing

    network, destination = shared.start(questions=metrics)
    if plot:
        check_output_path(plot)
        optional_module("matplotlib", "plot")
    points = qn.sweep(
        network, read_variations(variations, shared.settings), digits=digits, force=shared.force
    )
    points._fixed = read_settings(shared.settings)
    document = points._document(metrics, stations)
    if plot:
        with replacing(plot) as scratch:
            points._save_plot(scratch, metrics, stations)
    destination.render(document)
