"""The commands that print a model."""

from typing import Annotated

from typer import Argument, Option

from exactqn.cli.options import Output, Shared, on_a_model


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The model to print.")] = None,
    output: Output = None,
    format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="FORMAT",
            help="For a model, toml (the default) or json; for the list, as in solve.",
        ),
    ] = None,
) -> None:
    """List the bundled models, or print one to start from."""
    from exactqn.cli.destination import Destination
    from exactqn.formats.bundled import example_list, example_text
    from exactqn.formats.files import LANGUAGES, model_text, parse_model

    if name is None:
        Destination(output, format).render(example_list())
        return
    destination, text = Destination(output, format, LANGUAGES), example_text(name)
    # The TOML is printed as it is, for the sake of its comments.
    destination.write(
        text if destination.format == "toml" else model_text(parse_model(text), "json")
    )


@on_a_model("toml (the default) or json.")
def convert(shared: Shared) -> None:
    """Write any model that can be read as TOML or JSON."""
    from exactqn.cli.destination import Destination
    from exactqn.cli.inputs import read_named_model
    from exactqn.formats.files import LANGUAGES, model_text

    destination = Destination(shared.output, shared.format, LANGUAGES)
    model = read_named_model(shared.model, shared.settings, shared.symbolic)
    destination.write(model_text(model, destination.format))
