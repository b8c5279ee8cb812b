"""Steps that serve only some metrics, and the choice of those that a question needs."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from exactqn.display.document import Block, Heading

PROBABILITIES = "probabilities"
"""What a step gives that works out the probability of each number of jobs."""

EMPTY = "no job"
"""What a step gives that works out P₀ alone."""


def tail_of(time: str) -> str:
    """What a step gives that works out the distribution of this time."""
    return f"tail of {time}"


class Step(NamedTuple):
    """`blocks` work out the metric that it `gives`, from those that it `needs`."""

    gives: str
    blocks: Iterable[Block]
    needs: Sequence[str] = ()
    is_extra: bool = False
    """Whether it is shown only to a question that needs it."""

    def extra(self) -> "Step":
        return self._replace(is_extra=True)


Items = Iterator[Block | Step]


def chosen(items: Iterable[Block | Step], wanted: Collection[str] | None) -> list[Block]:
    """The bare blocks, with the steps that lead to the wanted metrics; with None, the usual."""
    items = list(items)
    steps = [item for item in items if isinstance(item, Step)]
    needed = set(wanted if wanted is not None else (one.gives for one in steps if not one.is_extra))
    while more := {one for step in steps if step.gives in needed for one in step.needs} - needed:
        needed |= more
    blocks: list[Block] = []
    for item in items:
        if not isinstance(item, Step):
            blocks.append(item)
        elif item.gives in needed:
            blocks += item.blocks
    # A heading whose steps have all gone goes too.
    following = [*blocks[1:], Heading(None)]
    return [
        block
        for block, after in zip(blocks, following, strict=False)
        if not (isinstance(block, Heading) and isinstance(after, Heading))
    ]
