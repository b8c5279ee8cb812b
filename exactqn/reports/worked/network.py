"""The frame of a derivation: the model first, then the steps of the result."""

from collections.abc import Callable, Iterable, Sequence

import sympy

from exactqn.display.document import Block, Heading
from exactqn.model.kinds import Model
from exactqn.model.network import Network, layout_of
from exactqn.model.stated import vocabulary_of
from exactqn.reports.worked.method import Options, Worked
from exactqn.reports.worked.model import MODEL_HEADING, model_steps, subscript_key
from exactqn.reports.worked.notation import Notation


def worked_network(
    network: Network,
    topic: str,
    steps: Callable[[Notation], Iterable[Block]],
    options: Options,
    conditions: Sequence[sympy.Basic] = (),
) -> Worked:
    """`topic` follows the network's title: "exact solution"."""
    layout = layout_of(network)
    notation = Notation(layout)
    blocks = [*(model_steps(network, notation) if options.model else ()), *subscript_key(notation)]
    blocks += steps(notation)
    title, symbols = _title(network, topic), notation.users_symbols
    return Worked(title, blocks, symbols, notation.meanings, conditions, notation.default)


def worked_model(
    model: Model,
    topic: str,
    steps: Iterable[Block],
    options: Options,
    conditions: Sequence[sympy.Basic] = (),
    symbols: Iterable[sympy.Symbol] = (),
) -> Worked:
    """For steps that have no letters for stations. `symbols` are the user's, beyond the model's."""
    blocks = [Heading(MODEL_HEADING), *model._document().blocks] if options.model else []
    own = vocabulary_of(model)
    symbols = [*own.symbols.values(), *own.variables.values(), *symbols]
    return Worked(_title(model, topic), [*blocks, *steps], symbols, conditions=conditions)


def _title(model: Model, topic: str) -> str:
    return f"{model.title}: {topic}" if model.title else topic[0].upper() + topic[1:]
