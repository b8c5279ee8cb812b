"""Reading and writing model files."""

import os
import re
from functools import partial
from pathlib import Path
from typing import BinaryIO

from exactqn.budget.models import FILE_BYTES
from exactqn.errors import ModelError, UnsupportedError, located
from exactqn.formats.bundled import example_text, find_example
from exactqn.formats.decoding import parse_bytes
from exactqn.formats.jmva import read_jmva
from exactqn.formats.json import read_json, write_json
from exactqn.formats.output import write_text
from exactqn.formats.toml import naming_lines, read_toml, write_toml
from exactqn.model.kinds import Model, model_from_dict
from exactqn.model.network import Network

_WRITERS = {"toml": write_toml, "json": write_json}
_TOML_KEY = re.compile(r'(?m)^(?:[^"=\n]|"[^"\n]*+")*+=')
LANGUAGES = tuple(_WRITERS)


def load(path: str | os.PathLike[str]) -> Model:
    """The model in the TOML, JSON or JMVA file at `path`.

    If no file has that name, it may be that of a bundled example.

    >>> import exactqn as qn
    >>> list(qn.load("two-queues").stations)
    ['first', 'second']
    """
    file = _checked_path(path)
    if not os.path.isfile(file) and find_example(str(file)):
        return parse_model(example_text(str(file)))
    try:
        with file.open("rb") as stream:
            return read_model(stream, str(file))
    except OSError as error:
        raise ModelError(f"cannot read {file}: {error.strerror}; check the path") from None


def read_model(stream: BinaryIO, name: str) -> Model:
    """The model in an open file, which errors call `name`."""
    with located(name):
        content = stream.read(FILE_BYTES.most + 1)
        if len(content) > FILE_BYTES.most:
            raise ModelError(f"the file is too large: the limit is {FILE_BYTES.most:,} bytes")
        return parse_bytes(content, partial(parse_model, is_json=name.lower().endswith(".json")))


def parse_model(text: str, is_json: bool = False) -> Model:
    """The model in a text. `is_json` makes a text that is neither format an error in JSON."""
    # The first character tells the formats apart, so a wrong extension does no harm.
    first = text.lstrip()[:1]
    if not first:
        raise ModelError("the file is empty; `exactqn example` prints models to start from")
    if first == "<":
        return Network.from_dict(read_jmva(text))
    if first == "{" or (is_json and not _TOML_KEY.search(text)):
        return model_from_dict(read_json(text))
    with naming_lines(text):
        return model_from_dict(read_toml(text))


def dump(network: Model, path: str | os.PathLike[str]) -> None:
    """Write a network or a rule model to `path`, as TOML or JSON by the extension.

    `load` reads it back. A failure leaves the file as it was.

    >>> import exactqn as qn, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "queue.toml")
    ...     qn.dump(qn.queue("M/M/1"), path)
    ...     qn.load(path) == qn.queue("M/M/1")
    True
    """
    if not isinstance(network, Model):
        raise ModelError(
            f"dump takes a Network or Rules, and then a path, not {type(network).__name__}"
        )
    file = _checked_path(path)
    with located(f"cannot write {file}"):
        text = model_text(network, file.suffix[1:].lower() or "toml")
    write_text(file, text)


def model_text(network: Model, language: str) -> str:
    """A model in `language`, which is toml or json."""
    if language not in _WRITERS:
        raise ModelError(f"models are written as .toml or .json, not as .{language}")
    text = _WRITERS[language](network.to_dict())
    try:
        parse_model(text)
    except ModelError as error:
        # Python programs can use sympy functions and symbol names that formulas lack.
        raise UnsupportedError(f"the model could not be read back from a file: {error}") from None
    return text


def _checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"a path must be a string or a Path, not {type(path).__name__}")
    try:
        encoded = os.fsencode(path)
    except UnicodeEncodeError:
        encoded = b""
    if not encoded or b"\0" in encoded:
        raise ModelError(f"{os.fspath(path)!r} is not a path")
    return Path(os.fsdecode(encoded))
