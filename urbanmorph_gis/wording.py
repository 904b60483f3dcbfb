"""Messages and help in the words of the door they leave by.

The source names an option as a shell does, `--snap`, and a tool or a layer in backticks. Python and QGIS
reword that here. The plugin loads this file for its help, so it must run alone, on Python 3.9.
"""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

_END = r"(?=[,.:;)]*(?:\s|$))"
_NAMED = re.compile(
    r"(?<!\w)(?P<quote>['\"]).*?(?P=quote)(?!\w)"  # what is quoted is the user's
    r"|(?:\b(?P<verb>[Pp]ass|[Aa]dd|[Uu]se|[Gg]ive|[Tt]ry|[Ll]eave out) )?"
    rf"(?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*|-o){_END}"
    r"|`(?P<name>[a-z_-]+)`(?P<layer> layer)?"
)
_NEXT_WORD = re.compile(rf" ([^\s'\"`(]+?){_END}")
_LOOKS_LIKE_A_VALUE = re.compile(r"none|X,Y|(?!--).*[\d_=].*")
# Their values may be any word.
_TAKE_NAMES = ("layer", "levels", "band")
_NUMBER = re.compile(r"-?[\d,]*\.?\d+(e[-+]?\d+)?")

Described = Mapping[str, Any]


@cache
def _tools() -> dict[str, Described]:
    catalogue = json.loads(Path(__file__).with_name("catalogue.json").read_bytes())
    return {tool["name"]: tool for tool in catalogue["tools"]}


def texts_in(value: Any) -> Iterator[str]:
    """The user's own text in an argument: paths, values, and the names of a layer and its fields."""
    if isinstance(value, (str, PathLike)):
        yield str(value)
    elif isinstance(value, Mapping):
        yield from texts_in([*value, *value.values()])
    elif isinstance(value, (list, tuple)):
        yield from (text for item in value for text in texts_in(item))
    elif hasattr(type(value), "geometry"):
        yield from texts_in([value.attrs.get("name"), *getattr(value, "columns", ())])


class Wording:
    """Rewords what a tool says. `own_text`, such as the names of the user's files, stays as it is."""

    def __init__(self, tool: str, own_text: Iterable[str] = ()) -> None:
        self._tool = tool
        texts = {part for text in own_text for part in (text, *re.split(r"[/\\|=]", text))}
        texts |= {text.rpartition(".")[0] for text in texts}
        at_risk = [text for text in texts if re.search(r"--[a-z]|`|(?<!\S)-o\b", text)]
        self._own = "|".join(map(re.escape, sorted(at_risk, key=len, reverse=True)))

    def __call__(self, message: str) -> str:
        parts = re.split(f"({self._own})", message) if self._own else [message]
        parts[::2] = map(self._reworded, parts[::2])
        return "".join(parts)

    def option(self, option: Described, value: str, verb: str) -> str:
        """An option, with the value after it and the verb before it if the text has them."""
        raise NotImplementedError

    def name(self, name: str, *, layer: bool) -> str | None:
        """A name in backticks; None to leave it."""
        raise NotImplementedError

    def _reworded(self, text: str) -> str:
        pieces, done = [], 0
        while found := _NAMED.search(text, done):
            new, end = None, found.end()
            if found["name"]:
                new = self.name(found["name"], layer=bool(found["layer"]))
                new = new and new + (found["layer"] or "")
            elif found["flag"] and (option := self._option_of(found["flag"])):
                word = _NEXT_WORD.match(text, end)
                value, end = (word[1], word.end()) if word and _is_value(word, option) else ("", end)
                verb = found["verb"] or ""
                new = self.option(option, value, verb.lower()).lstrip()
                new = new[0].upper() + new[1:] if verb[:1].isupper() else new
            pieces += [text[done : found.start()], new or found[0]]
            done = end
        return "".join([*pieces, text[done:]])

    def _option_of(self, flag: str) -> Described | None:
        name = "output" if flag == "-o" else flag[2:].replace("-", "_")
        return self._find("parameters", name)

    def _find(self, part: str, name: str) -> Described | None:
        """One of this tool's parameters or layers or, failing that, another tool's."""
        tools = sorted(_tools().values(), key=lambda tool: tool["name"] != self._tool)
        return next((one for tool in tools for one in tool[part] if one["name"] == name), None)


def _is_value(word: re.Match[str], option: Described) -> bool:
    if option["kind"] == "boolean":
        return False
    ends_sentence = word.string[word.end() :][:1] in ("", ".")
    if option["name"] in _TAKE_NAMES and ends_sentence:
        return True
    return word[1] in option.get("choices", ()) or bool(_LOOKS_LIKE_A_VALUE.fullmatch(word[1]))


class PythonWording(Wording):
    """Options as keywords.

    >>> PythonWording("clean")("Try a smaller --snap, pass --crossings join or leave out --simplify.")
    'Try a smaller `snap`, pass `crossings="join"` or leave out `simplify=True`.'
    """

    def option(self, option: Described, value: str, verb: str) -> str:
        keyword, kind = option["name"], option["kind"]
        if keyword == "output" and not self._tool:
            keyword = "path"  # of `Result.write`, which is no tool
        if kind == "boolean":
            value = "True"
        elif value and kind == "point":
            value = f"({value.lower().replace(',', ', ')})"
        elif value and kind in ("integer", "number") and _NUMBER.fullmatch(value):
            value = value.replace(",", "")
        elif value and not (kind == "list" and _NUMBER.fullmatch(value)):
            value = f'"{value}"'
        elif value:
            value = f"[{value}]"
        return f"{verb} `{keyword}={value}`" if value else f"{verb} `{keyword}`"

    def name(self, name: str, *, layer: bool) -> str | None:
        return f"`{name.replace('-', '_')}`" if name in _tools() else None


class DialogWording(Wording):
    """Options, tools and layers by their labels in QGIS.

    `labels` has the dialog's own, by the option's name, and `folded` names those under Advanced.

    >>> DialogWording("clean", {"snap": "Snap"})("Use --snap 2 or more, pass --simplify, or run `angular`.")
    "Set 'Snap' to 2 or more, tick 'Simplify dual carriageways and roundabouts', or run 'Angular segment \
analysis'."
    """

    def __init__(
        self, tool: str, labels: Mapping[str, str], folded: Collection[str] = (), own_text: Iterable[str] = ()
    ) -> None:
        super().__init__(tool, own_text)
        self._labels, self._folded = labels, folded

    def option(self, option: Described, value: str, verb: str) -> str:
        name, is_box = option["name"], option["kind"] == "boolean"
        if (name, value) == ("crs", "none"):
            name, value, is_box = "plain_units", "", True
        label = f"'{self._labels.get(name, option['label'])}'" + " (under Advanced)" * (name in self._folded)
        if is_box and verb:
            return f"{'untick' if verb == 'leave out' else 'tick'} {label}"
        if verb == "leave out":
            return f"clear {label}"
        if value and option["kind"] != "point":
            return f"set {label} to {value}" if verb else f"{label} set to {value}"
        return f"{'use' if verb in ('pass', 'add') else verb} {label}"

    def name(self, name: str, *, layer: bool) -> str | None:
        if layer:
            declared = self._find("layers", name)
            return f"'{declared['label']}'" if declared else None
        if name in _tools():
            return f"'{_tools()[name]['title']}'"
        # A single word may as well be a band or a field.
        option = self._find("parameters", name) if "_" in name else None
        return f"'{self._labels.get(name, option['label'])}'" if option else None
