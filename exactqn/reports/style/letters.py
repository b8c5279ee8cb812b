"""The letters that stand for the metrics, in the notations that books use."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from exactqn.display.document import Block, Caption, Math, Picture
from exactqn.display.escape import greek
from exactqn.errors import ModelError, suggest
from exactqn.model.names import brief, read_keyword
from exactqn.reports.style.rewriting import with_parts, with_templates

NOTATIONS = {
    "operations": {
        "queue_length": "L",
        "waiting_jobs": "L_q",
        "response_time": "W",
        "waiting_time": "W_q",
        "throughput": r"\lambda_e",
        "utilization": r"\rho",
    },
    "performance": {
        "queue_length": "Q",
        "waiting_jobs": "Q_w",
        "response_time": "R",
        "waiting_time": "W",
        "throughput": "X",
        "utilization": "U",
    },
}
_METRICS = tuple(NOTATIONS["operations"])
# Symbols that both notations share, under the names that a mapping may give them.
_SHARED = {"demand": "D", "visits": "V", "normalizing_constant": "G", "offered_load": "a"}

_SCRIPT = r"\{(?:[^{}]|\{[^{}]*\})*\}|#[0-9]+|\\[a-zA-Z]+|\w"
_WORDS = r"\\(?:text|mathrm|operatorname|begin|end)\{[^}]*\}"
_SYMBOL = re.compile(
    rf"{_WORDS}|(?P<name><(?:{'|'.join(_METRICS)})>|\\[a-zA-Z]+|[A-Za-z])(?:_(?P<index>{_SCRIPT}))?"
)
_STATE = re.compile(r"\{?(?:[0-9]+|[cnK](?: ?[+-] ?1)?)\}?")  # the subscript of P that counts jobs
_LABELS = ("a", "s")  # subscripts that stand for words: arrivals, service
_DRAWN = re.compile(r"\\(?:lambda|mu)(?![a-zA-Z])")
_ALLOWED_COMMANDS = {"bar", "hat", "tilde", "mathrm", "mathcal", "ell"}


class Letters:
    """A notation: `given` is a name, a mapping of symbol → symbol, or a list of those.

    A mapping's key is a metric or a symbol as it would be printed, such as `Lq` or `rho`. As text,
    an entry is written `L=N`.
    """

    def __init__(self, given: Any, default: str) -> None:
        name = default
        overrides: dict[Any, Any] = {}
        for part in given if isinstance(given, list | tuple) else [] if given is None else [given]:
            if isinstance(part, Mapping):
                overrides.update(part)
            elif not isinstance(part, str):
                raise ModelError(f"a notation is a name or a mapping, not {brief(part)}")
            else:
                for entry in part.split(","):
                    old, equals, new = entry.partition("=")
                    if equals:
                        overrides[old] = new
                    else:
                        name = read_keyword(entry, tuple(NOTATIONS), "notation")
        self._printed = {f"<{metric}>": letter for metric, letter in NOTATIONS[name].items()}
        self.chosen: dict[str, str] = {}
        """What stands in the templates → the key under which the reader has overridden it."""
        self.displaced: list[str] = []
        """The usual letters that got a hat, since the reader has given them to something else."""
        for old, new in overrides.items():
            keys = _keys_for(str(old).strip(), name)
            self._printed |= dict.fromkeys(keys, _latex_of(new))
            self.chosen |= dict.fromkeys(keys, str(old).strip())
        self.is_variable_moved = "s" in self._printed.values() and "s" not in self._printed
        """Whether the variable of a transform is u, since the reader has s for something else."""
        if self.is_variable_moved:
            self._printed["s"] = "u"

    def applied(self, blocks: Iterable[Block]) -> list[Block]:
        """`blocks` with each token such as `<queue_length>` written in this notation."""
        blocks = list(blocks)
        if self.chosen:
            self._make_way(blocks)
        return [
            Picture(_DRAWN.sub(self._drawn, one.tikz)) if isinstance(one, Picture) else one
            for one in with_templates(blocks, self.written)
        ]

    def _drawn(self, match: re.Match[str]) -> str:
        return f"{{{self._printed[match[0]]}}}" if match[0] in self.chosen else match[0]

    def _make_way(self, blocks: list[Block]) -> None:
        """No two things may print alike: the one that the reader did not name gets a hat."""
        sources: dict[str, set[str]] = defaultdict(set)

        def note(template: str) -> str:
            for match in _SYMBOL.finditer(template):
                if match["name"]:
                    printed = re.sub(r"[{} ]|(?<=#)[0-9]+", "", self._symbol(match))
                    sources[printed].add(self._whole(match) or match["name"])
            return template

        with_templates(blocks, note)
        for names in sources.values():
            keys = sorted({self.chosen[name] for name in names if name in self.chosen})
            if len(keys) > 1:
                raise ModelError(
                    f"the notation gives '{keys[0]}' and '{keys[1]}' the same symbol; change one"
                )
            for name in sorted(names - self.chosen.keys()) if keys else ():
                stem, mark, index = self._printed.get(name, name).partition("_")
                if r"\hat" not in stem:
                    self.displaced.append(stem)
                    self._printed[name] = rf"{{\hat{{{stem}}}}}{mark}{index}"

    def captioned(self, blocks: Iterable[Block], taken: Collection[str]) -> list[Block]:
        """`blocks` with a metric's token after each caption that names it.

        A letter that is `taken` by one of the user's symbols is left out.
        """

        def caption(part: Any) -> Any:
            token = (
                "P_0"
                if getattr(part, "concept", "") == "P0"
                else f"<{getattr(part, 'concept', '')}>"
            )
            is_known = token in self._printed or token == "P_0"
            if isinstance(part, Caption) and is_known and self.spelled(token) not in taken:
                return (f"{part} ", Math(token))
            return part

        return list(with_parts(list(blocks), caption))

    def spelled(self, name: str) -> str:
        """A symbol's name, such as `<queue_length>_cpu`, as the user would type it: `Q_cpu`."""
        stem, subscript = re.findall(r"(<\w+>|[^_]*)(.*)", name)[0]
        key = greek(stem) or stem
        return self._printed.get(key, key).replace("\\", "") + subscript

    def written(self, template: str) -> str:
        return _SYMBOL.sub(self._symbol, template)

    def _whole(self, match: re.Match[str]) -> str | None:
        """A symbol that is overridden together with its subscript, as P_0 is."""
        key = f"{match['name']}_{(match['index'] or '').strip('{}')}"
        return key if key in self._printed else None

    def _symbol(self, match: re.Match[str]) -> str:
        name, index = match["name"], match["index"]
        if name is None:
            return match[0]
        if whole := self._whole(match):
            return _apart(self._printed[whole], match)
        family, _, zero = self._printed.get("P_0", "").partition("_")
        if name == "P" and zero == "0" and _STATE.fullmatch(index or ""):
            return f"{family}_{index}"
        if index and index not in _LABELS and (inside := self.written(index)) != index:
            index = inside if index.startswith("{") else f"{{{inside}}}"
        if name not in self._printed:
            return f"{name}_{index}" if index else name
        stem, _, own = self._printed[name].partition("_")
        indices = [part.removeprefix("{").removesuffix("}") for part in (own, index) if part]
        if index and self._printed[name].endswith("]"):
            inside = self._printed[name][2:-1]
            return f"{stem[0]}[{{{inside}}}_{index}]"
        if not index:
            return _apart(self._printed[name], match)
        return f"{stem}_{{{','.join(indices)}}}"


def _apart(latex: str, match: re.Match[str]) -> str:
    """A command must not run into the letter that follows it."""
    return latex + " " * match.string[match.end() : match.end() + 1].isalpha()


def _keys_for(key: str, notation: str) -> list[str]:
    """What stands in the templates for the symbol or metric that the user names."""
    if key in ("utilization", "U"):
        return ["<utilization>", "U"]
    if key in _METRICS:
        return [f"<{key}>"]
    bare = re.sub(r"[\\_{}]", "", key)
    shared = _SHARED.get(key) or greek(bare) or (bare if re.fullmatch("[A-Za-z]", bare) else None)
    for letters in (NOTATIONS[notation], *NOTATIONS.values()):
        for metric, letter in letters.items():
            if re.sub(r"[\\_]", "", letter) == bare:
                return [f"<{metric}>", *[letter] * (letter == r"\rho")]
    if shared or bare == "P0":
        return [shared or "P_0"]
    known = [*_METRICS, *_SHARED, "L", "Lq", "W", "Wq", "P0", "rho"]
    raise ModelError(f"the notation has no symbol '{key}'. {suggest(key, known)}")


def _latex_of(symbol: Any) -> str:
    r"""`N_q`, `Nq`, `rho`, `E[N]` or `\bar{N}` as LaTeX. Nothing else gets into the document."""
    text = str(symbol).strip()
    text = re.sub(
        r"^([A-Z])([a-z0-9]+)$", lambda word: greek(word[0]) or f"{word[1]}_{word[2]}", text
    )
    text = re.sub(r"(?<!\\)(?<![^\W\d_])[^\W\d_]+", lambda word: greek(word[0]) or word[0], text)
    text = re.sub(r"_([A-Za-z0-9]{2,})", r"_{\\mathrm{\1}}", text)
    commands = re.findall(r"\\([a-zA-Z]*)", text)
    part = r"(?:\\[a-zA-Z]+\{(?:\\?[A-Za-z0-9]+)\}|\\[a-zA-Z]+|[A-Za-z0-9])"
    simple = rf"{part}{{1,12}}(?:_(?:{part}|\{{{part}{{1,12}}\}}))?"
    is_safe = all(one in _ALLOWED_COMMANDS or greek(one) for one in commands)
    if len(text) > 60 or not is_safe or not re.fullmatch(rf"{simple}|[A-Z]\[{simple}\]", text):
        raise ModelError(
            f"{brief(symbol)} cannot be a symbol of the notation; write one such as N, N_q, rho, "
            r"E[N] or \bar{N}"
        )
    return text
