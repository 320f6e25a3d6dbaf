"""YAML and JSON documents.

The data is built here from the parser's events. That way the limits hold while the file is read,
every value keeps its line, and YAML 1.1's guesses (`no` is false, 010 is eight) are never made.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from twin.errors import InputError
from twin.io import limits
from twin.io.files import CONTROL, LineError, decode, locate
from twin.io.values import Entries, Items, scalar

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "null", "seq", "map")),
}
_SURROGATE_PAIR = re.compile(r"\\\\|\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", re.IGNORECASE)
_BACKSLASH = "within double quotes a backslash starts an escape; write paths with / or in single quotes"
_FIXES = {
    "escape character": _BACKSLASH,
    "hexdecimal number": _BACKSLASH,
    "cannot start any token": "put the text in quotes",
    "mapping values are not allowed": "check the indentation, and put text that holds ': ' in quotes",
    "expected key": "check the indentation, the brackets and the quotes",
    "expected '-'": "check the indentation",
    "expected ':'": "a key needs a colon and a space after it",
    "expected ','": "a comma or a closing bracket is missing",
    "nesting depth": f"the limit is {limits.NESTING}",
    "end of stream": "a closing quote is missing, or the file is cut short",
}
# What the parser only trips over a line or two later.
_CAUSES = {
    r":\xa0": ("a no-break space follows the colon", "type a plain space"),
    r"(?m)^[ \t]*(//|/\*)": ("this is no comment in YAML or JSON", "start it with #, or remove it"),
    r"(?m)^```": ("this is a Markdown fence", "remove it, and the one at the end"),
}


def read_document(content: bytes, name: str) -> Any:
    """The data in a YAML or JSON file, or None if it holds none. Raises InputError."""
    try:
        if len(content) > limits.DOCUMENT_BYTES:
            raise ValueError(f"it is larger than the limit of {limits.megabytes(limits.DOCUMENT_BYTES)}")
        return _parse(decode(content, name))
    except ValueError as error:
        raise InputError(locate(name, error)) from None


def _parse(text: str) -> Any:
    if max(text.count(","), text.count("\n")) > 3 * limits.VALUES:  # Far too many: spare the parser.
        raise ValueError(f"the document passes the limit of {limits.VALUES:,} values")
    if re.match(r"\s*[{\[]", text):
        text = _SURROGATE_PAIR.sub(_one_escape, text.rstrip().lstrip(" \t"))
    try:
        return _Builder(yaml.parse(text, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except yaml.reader.ReaderError as error:
        character = chr(error.character)
        line = text.count("\n", 0, text.find(character)) + 1
        raise LineError(line, f"the character {character!r} is not allowed; remove it") from None


def _one_escape(pair: re.Match[str]) -> str:
    """JSON writes an emoji as two escapes, which YAML wants as one."""
    if pair[1] is None:
        return pair[0]
    return f"\\U{ord(bytes.fromhex(pair[1] + pair[2]).decode('utf-16-be')):08x}"


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> LineError:
    problem, mark, begun = str(error.problem), error.problem_mark, error.context_mark
    line = min(mark.line if mark else 0, text.rstrip().count("\n"))
    if begun and "expected ':'" in problem:
        line = begun.line
    written = text.split("\n", line + 1)[line]
    fix = next((fix for symptom, fix in _FIXES.items() if symptom in problem), "check the syntax")
    if begun and begun.line < line and re.search("flow|quoted", str(error.context)):
        fix += f" (it opens on line {begun.line + 1})"
    if re.match(r" *[\t\xa0]", written) and not re.match(r"\s*[{\[]", text):
        problem, fix = "it is indented with a tab or a no-break space", "indent with plain spaces"
    first = max(line - 2, 0)
    last_lines = "\n".join(text.split("\n", line + 1)[first : line + 1])
    for symptom, (cause, cure) in _CAUSES.items():
        if found := re.search(symptom, last_lines):
            return LineError(first + 1 + last_lines.count("\n", 0, found.end()), f"{cause}; {cure}")
    start = max(mark.column - 40, 0) if mark and len(written) > 80 else 0
    return LineError(line + 1, f"'{written[start : start + 80].strip()}' is not valid: {problem}; {fix}")


class _Anchor(NamedTuple):
    value: Any
    values: int
    characters: int
    height: int


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, _Anchor] = {}
        self.values = self.characters = self.deepest = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, 0)) is not None:
                if data is not None:
                    raise LineError(_line(event), "a second document starts here; keep one in each file")
                data = value
        return data

    def _node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if (anchor := self.anchors.get(event.anchor or "")) is None:
                fix = "define its &anchor first, or put the text in quotes"
                raise LineError(_line(event), f"*{event.anchor} refers to nothing above it; {fix}")
            self._count(event, anchor.values, anchor.characters, depth + anchor.height)
            return anchor.value
        if event.anchor is None:
            return self._content(event, depth)
        values, characters, deepest = self.values, self.characters, self.deepest
        self.deepest = depth
        value = self._content(event, depth)
        grown = self.values - values, self.characters - characters, self.deepest - depth
        self.anchors[event.anchor] = _Anchor(value, *grown)
        self.deepest = max(self.deepest, deepest)
        return value

    def _content(self, event: Any, depth: int) -> Any:
        if event.tag not in _TAGS:
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")
            raise LineError(_line(event), f"the tag {tag} is not supported; remove it, or quote the text")
        if isinstance(event, yaml.ScalarEvent):
            text = self._text(event, 1)
            return text if event.style or str(event.tag).endswith(":str") else scalar(text)
        self._count(event, 1, 0, depth + 1)
        return (
            self._items(depth + 1) if isinstance(event, yaml.SequenceStartEvent) else self._entries(depth + 1)
        )

    def _text(self, event: yaml.ScalarEvent, values: int) -> str:
        self._count(event, values, len(event.value), 0)
        if event.style == '"' and (control := CONTROL.search(event.value)):
            raise LineError(
                _line(event), f"this text holds the control character {control[0]!r}; {_BACKSLASH}"
            )
        return event.value

    def _items(self, depth: int) -> Items:
        items = Items()
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.add(self._node(event, depth), _line(event))
        return items

    def _entries(self, depth: int) -> Entries:
        entries = Entries()
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise LineError(_line(event), "a key must be a word; is a bracket misplaced, or doubled?")
            key = self._text(event, 0)
            if key in entries:
                problem = f"the key '{key[:80]}' is repeated from line {entries.lines[key]}; keep one"
                raise LineError(_line(event), problem)
            entries[key], entries.lines[key] = self._node(next(self.events), depth), _line(event)
        if "<<" in entries:
            _merge(entries)
        return entries

    def _count(self, event: Any, values: int, characters: int, depth: int) -> None:
        self.values += values
        self.characters += characters
        if depth > self.deepest:
            self.deepest = depth
            if depth > limits.NESTING:
                raise LineError(_line(event), f"the nesting is deeper than the limit of {limits.NESTING}")
        if self.values > limits.VALUES or self.characters > limits.DOCUMENT_BYTES:
            limit = f"{limits.VALUES:,} values or {limits.megabytes(limits.DOCUMENT_BYTES)}"
            expanded = ", with its aliases expanded," if self.anchors else ""
            raise LineError(_line(event), f"the document{expanded} passes the limit of {limit}")


def _merge(entries: Entries) -> None:
    """YAML's `<<: *other`: the other's entries, where this mapping has none of its own."""
    others, line = entries.pop("<<"), entries.lines.pop("<<")
    for other in others if isinstance(others, list) else [others]:
        if not isinstance(other, Entries):
            raise LineError(line, "<< takes an alias of a mapping, or a list of them")
        for key in other:
            if key not in entries:
                entries[key], entries.lines[key] = other[key], other.lines[key]


def _line(event: Any) -> int:
    return event.start_mark.line + 1
