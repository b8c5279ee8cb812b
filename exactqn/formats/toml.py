"""Models in TOML."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from exactqn.budget.models import NESTING, STATIONS, TOML_ENTRIES
from exactqn.errors import ModelError
from exactqn.formats.syntax import TOO_DEEP, check_tree, exact_decimal, syntax_error
from exactqn.formulas.parser import excerpt
from exactqn.formulas.text import integer_text
from exactqn.model.names import fold
from exactqn.model.network import NETWORK_KEYS
from exactqn.model.rules.reading import RULES_KEYS

_BARE_KEY = re.compile("[A-Za-z0-9_-]+")
_STRING_OR_COMMENT = re.compile(
    r'''("""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#[^\n]*+)""",
    re.DOTALL,
)
_WORD = re.compile(r"""([^\s=.,{}\[\]“”„‘’]++)(?=([ \t]*+[=.\]])?)""")
# tomllib needs quadratic time and memory for a key of many dotted parts.
_DOTTED_KEY = re.compile(rf"(?:\.[^.=,\n]*+){{{NESTING.most}}}")
_STATIONS_SECTION = re.compile(r"(?im)^[ \t]*+\[ *+stations *+\]((?:[^\n]++|\n(?![ \t]*+\[))*+)")
_STATION_ROW = re.compile(r"(?m)^[^\n=.]*+=[ \t]*+\{")
_STATION_HEADER = re.compile(r"(?im)^[ \t]*+\[ *+stations *+\.[^\n.\]]*+\]")
_RULE_HEADER = re.compile(r"(?im)^[ \t]*+\[\[ *+transitions *+\]\]")
_PLACE = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_LARGEST_INTEGER = 2**63 - 1
_SECTIONS = ("parameters", "stations", "routing", "routes", "variables", "transitions", "expect")


def read_toml(text: str) -> dict[str, object]:
    """The tables of a TOML text, its decimals as `Decimal`."""
    pieces = _STRING_OR_COMMENT.split(text)
    _check_size(pieces)
    pieces[::2] = map(_tolerated, pieces[::2])
    text = "".join(pieces)
    try:
        data = tomllib.loads(text, parse_float=exact_decimal)
    except tomllib.TOMLDecodeError as error:
        raise _explained(error, text) from None
    except RecursionError:
        raise ModelError(TOO_DEEP) from None
    except ValueError:
        long = re.search(r"(?<![\d_])[\d_]{600}", text)
        line = text.count("\n", 0, long.start() if long else 0) + 1
        raise ModelError(f"line {line}: put an integer of this length in quotes") from None
    check_tree(data)
    _check_placement(data)
    return data


@contextmanager
def naming_lines(text: str) -> Iterator[None]:
    """Put a rule's line before an error about it, since its number is tedious to count out."""
    try:
        yield
    except ModelError as error:
        code = _STRING_OR_COMMENT.sub(lambda piece: "\n" * piece[0].count("\n"), text)
        headers = [one.start() for one in _RULE_HEADER.finditer(code)]
        rule = re.match(r"rule (\d+)", str(error))
        if not rule or int(rule[1]) > len(headers):
            raise
        line = code.count("\n", 0, headers[int(rule[1]) - 1]) + 1
        raise ModelError(f"line {line}: {error}") from None


def _check_size(pieces: list[str]) -> None:
    """Refuse at once what tomllib would take seconds to read. Every second piece is code."""
    code = "".join(pieces[::2])
    if _DOTTED_KEY.search(code):
        raise ModelError(TOO_DEEP)
    section = _STATIONS_SECTION.search(code)
    rows = len(_STATION_ROW.findall(section[1])) if section else 0
    if max(rows, len(_STATION_HEADER.findall(code))) > STATIONS.most:
        raise STATIONS.refusal("stations: there are too many")
    if sum(map(code.count, "=,[")) > TOML_ENTRIES.most:
        raise ModelError(
            f"the file is too large: the limit in TOML is {TOML_ENTRIES.most:,} "
            f"{TOML_ENTRIES.unit}; {TOML_ENTRIES.way_on}"
        )


def _check_placement(data: Mapping[str, object]) -> None:
    """A key written below a [table] line belongs to that table, which few people expect."""
    for section, table in data.items():
        if fold(section) in ("variables", "transitions"):
            for row in table if isinstance(table, list) else [table]:
                for key, entry in row.items() if isinstance(row, dict) else ():
                    # A variable may have the name of a key; then its entry is a range.
                    is_range = row is table and (isinstance(entry, list) or ".." in str(entry))
                    if fold(key) in RULES_KEYS and not is_range:
                        raise _misplaced(key, section, "model")
        if not isinstance(table, dict) or fold(section) not in ("stations", "routing", "routes"):
            continue
        # A station or a class may have the name of a key; then its entry has the usual shape.
        shape = list if fold(section) == "routes" else dict
        for name, entry in table.items():
            if fold(name) in NETWORK_KEYS and not isinstance(entry, shape):
                raise _misplaced(name, section)
            if fold(section) == "stations" and isinstance(entry, dict):
                for key in entry:
                    if fold(key) in NETWORK_KEYS:
                        raise _misplaced(key, f"{section}.{name}")


def _misplaced(key: str, table: str, whole: str = "network") -> ModelError:
    return ModelError(
        f"{excerpt(key)} is a key of the {whole}, but it stands inside {excerpt(table)}; "
        "move it to the top of the file, above the first line in square brackets"
    )


def _tolerated(code: str) -> str:
    """TOML outside strings, with what it forbids but can mean only one thing put right."""
    if code.isascii():
        return code
    code = re.sub(r"[^\S\n]|[\u200b\ufeff]", " ", code)
    return _WORD.sub(_quoted_if_foreign, code)


def _quoted_if_foreign(word: re.Match[str]) -> str:
    is_key = word[2] and word[1][0].isalpha()
    return _string(word[1]) if is_key and not word[1].isascii() else word[1]


def _explained(error: tomllib.TOMLDecodeError, text: str) -> ModelError:
    place = _PLACE.search(str(error))
    cause = _PLACE.sub("", str(error))[:200]
    if place and place[1]:
        line, column = int(place[1]), int(place[2])
    else:
        lines = text.rstrip().split("\n")
        line, column = len(lines), len(lines[-1]) + 1
    source = "".join(text.split("\n")[line - 1 : line])
    before, after = source[max(column - 500, 0) : column - 1], source[column - 1 :]
    if re.search("twice|overwrite|Duplicate|immutable|redefine", cause):
        cause = "this key or table is repeated; give each once"
    elif re.search(r",\s*$", before) and "{" in before and after.lstrip().startswith("}"):
        cause = "remove the comma before the closing bracket"
    elif before.count("{") > before.count("}") and not after.split("#")[0].strip():
        cause = "a table in { } must end on the line where it starts; join the lines, or add the }"
    elif cause.startswith(("Expected '='", "Expected ']'")):
        cause += '; write key = value, and put a name with spaces or colons in quotes ("disk a")'
    return syntax_error("TOML", text, line, column, cause[0].lower() + cause[1:])


def write_toml(data: Mapping[str, object]) -> str:
    """A model as a person would lay it out: a line for each station, and a table for each rule."""
    lines = [_pair(*item) for item in data.items() if item[0] not in _SECTIONS]
    for section in _SECTIONS:
        content = data.get(section, [])
        header = f"[[{section}]]" if isinstance(content, list) else f"[{section}]"
        for table in content if isinstance(content, list) else [content]:
            assert isinstance(table, Mapping)
            lines += ["", header, *(_pair(*item) for item in table.items() if item[1] is not None)]
    return "\n".join(lines).lstrip("\n") + "\n"


def _pair(key: str, value: object) -> str:
    return f"{key if _BARE_KEY.fullmatch(key) else _string(key)} = {_value(value)}"


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value) if abs(value) <= _LARGEST_INTEGER else f'"{integer_text(value)}"'
    return _string(str(value))


def _string(text: str) -> str:
    # TOML's escapes include JSON's, and it needs one more.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
